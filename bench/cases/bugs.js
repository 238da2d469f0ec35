// The runs to the first failure for each bug of corpus/ and each strategy, as a median over seeds.
// corpus/README.md lists the environment variables that narrow it.
import assert from 'node:assert/strict'
import { explore } from 'turncoat/explore'
import { listCorpus } from '../../corpus/list.js'

export const unit = 'bugs that each strategy finds with most seeds'
export const warmUp = false
export const rounds = 1

const CONTROL_RUNS = 100
const LYING_STRATEGIES = ['twins', 'byzzfuzz']

/** `selection` holds protocols, bugs as `protocol/bug`, or `none` for each correct protocol. */
function selectBugs({ name, bugs }, selection) {
  if (!selection) return Object.keys(bugs)
  return ['none', ...Object.keys(bugs)].filter(
    (bug) =>
      selection.includes(`${name}/${bug}`) || selection.includes(bug === 'none' ? bug : name),
  )
}

/** Throws if the search met an error, or broke a protocol in which no bug was planted. */
function checkSound(result, name, bug, strategy) {
  assert.equal(result.errors, 0, result.notes.join('\n'))
  assert.ok(
    bug !== 'none' || result.failures === 0,
    `${strategy} breaks the correct ${name}: ${JSON.stringify(result.smallest)}`,
  )
}

/**
 * Runs the control, a short search of the correct protocol. A strategy does not apply if it needs what
 * the protocol does not declare, or if its lies break one that tolerates only crashes, as twins do Raft.
 */
async function applies(strategy, { name, scenario, byzantine }) {
  if (strategy === 'auto') return true
  const options = { strategy, runs: CONTROL_RUNS, stopAtFirst: true }
  const result = await explore(scenario, options).catch((error) => {
    if (!/^byzzfuzz needs/.test(error.message)) throw error
  })
  if (!result) return false
  if (result.failures > 0 && LYING_STRATEGIES.includes(strategy) && !byzantine) {
    console.error(`${strategy} breaks the correct ${name}, which tolerates no lies`)
    return false
  }
  checkSound(result, name, 'none', strategy)
  return true
}

/** Infinity if it finds nothing. */
async function runsToFailure({ name, scenario }, bug, options) {
  const result = await explore(scenario, { ...options, params: { bug }, stopAtFirst: true })
  checkSound(result, name, bug, options.strategy)
  return result.failures > 0 ? result.runs : Infinity
}

const printRow = (name, needs, cells) =>
  console.error(
    name.padEnd(36) + needs.padStart(5) + cells.map((each) => each.padStart(10)).join(''),
  )

export async function measure(corpus, env = process.env) {
  const { BUGS, STRATEGIES = 'auto,seeds,twins,byzzfuzz', SEEDS = 3, RUNS = 20000, WORKERS } = env
  const strategies = STRATEGIES.split(',')
  const limits = { runs: Number(RUNS), ...(WORKERS && { workers: Number(WORKERS) }) }
  const cell = (runs) =>
    Number.isNaN(runs) ? 'n/a' : runs === Infinity ? `>${RUNS}` : String(runs)
  const found = Object.fromEntries(strategies.map((strategy) => [strategy, 0]))
  let planted = 0
  printRow('bug', 'needs', strategies)
  for (const protocol of corpus ?? (await listCorpus())) {
    const { name, bugs } = protocol
    const selected = selectBugs(protocol, BUGS?.split(','))
    if (selected.length === 0) continue
    const usable = []
    for (const strategy of strategies) if (await applies(strategy, protocol)) usable.push(strategy)
    for (const bug of selected) {
      const medians = []
      for (const strategy of strategies) {
        const samples = []
        for (let at = 0; at < Number(SEEDS) && usable.includes(strategy); at++) {
          const seed = 1 + at * 1_000_000
          samples.push(await runsToFailure(protocol, bug, { ...limits, strategy, seed }))
        }
        medians.push(samples.sort((a, b) => a - b || 0)[samples.length >> 1] ?? NaN)
        if (Number.isFinite(medians.at(-1))) found[strategy]++
      }
      if (bug !== 'none') planted++
      printRow(`${name}/${bug}`, String(bugs[bug]?.needs.length ?? ''), medians.map(cell))
    }
  }
  return { ...found, planted }
}
