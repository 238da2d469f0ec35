// The runs to the first failure for each bug of corpus/ and each strategy, as a median over seeds.
// corpus/README.md lists the environment variables that narrow it.
import assert from 'node:assert/strict'
import { explore } from 'turncoat/explore'
import { listCorpus } from '../../corpus/list.js'

export const unit = 'bugs that each strategy finds with most seeds'
export const warmUp = false
export const rounds = 1

const {
  BUGS,
  STRATEGIES = 'auto,seeds,twins,byzzfuzz',
  SEEDS = '3',
  RUNS = '20000',
  WORKERS,
} = process.env
const strategies = STRATEGIES.split(',')
const wanted = (name, bug) =>
  BUGS?.split(',').some((each) => [`${name}/${bug}`, bug === 'none' ? bug : name].includes(each)) ??
  bug !== 'none'

const CONTROL_RUNS = 100

/** Not if it needs what the protocol does not declare, or breaks even the correct one, as twins do Raft. */
async function applies(strategy, scenario) {
  if (strategy === 'auto') return true
  const options = { strategy, runs: CONTROL_RUNS, stopAtFirst: true }
  const result = await explore(scenario, options).catch((error) => {
    if (!/^byzzfuzz needs/.test(error.message)) throw error
  })
  return result?.failures === 0
}

/** Infinity if it finds nothing. */
async function runsToFailure(scenario, bug, strategy, seed) {
  const options = { strategy, seed, params: { bug }, runs: Number(RUNS), stopAtFirst: true }
  if (WORKERS) options.workers = Number(WORKERS)
  const result = await explore(scenario, options)
  assert.equal(result.errors, 0, result.notes.join('\n'))
  assert.ok(bug !== 'none' || result.failures === 0, JSON.stringify(result.smallest))
  return result.failures > 0 ? result.runs : Infinity
}

const cell = (runs) => (Number.isNaN(runs) ? 'n/a' : runs === Infinity ? `>${RUNS}` : String(runs))
const printRow = (name, needs, cells) =>
  console.error(
    name.padEnd(36) + needs.padStart(5) + cells.map((each) => each.padStart(10)).join(''),
  )

export async function measure() {
  const found = Object.fromEntries(strategies.map((strategy) => [strategy, 0]))
  let planted = 0
  printRow('bug', 'needs', strategies)
  for (const { name, scenario, bugs } of await listCorpus()) {
    const usable = []
    for (const strategy of strategies) if (await applies(strategy, scenario)) usable.push(strategy)
    for (const bug of ['none', ...Object.keys(bugs)].filter((each) => wanted(name, each))) {
      const medians = []
      for (const strategy of strategies) {
        const samples = []
        for (let at = 0; at < Number(SEEDS) && usable.includes(strategy); at++) {
          samples.push(await runsToFailure(scenario, bug, strategy, 1 + at * 1_000_000))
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
