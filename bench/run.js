// npm run bench -- <name> [--against COMMIT] [--json] [--rounds N]
//
// A file in cases/ exports `unit` and `target`, and either `turncoat` and `baseline`, which each do
// the same work once and return its rate, or `measure`, which returns named figures. Each must throw
// if any of the work was lost.
import { readdirSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { checkOut, sidesAgainst } from './support/against.js'

const names = readdirSync(new URL('cases', import.meta.url))
  .filter((file) => file.endsWith('.js'))
  .map((file) => file.slice(0, -3))

const { positionals, values: flags } = parseArgs({
  allowPositionals: true,
  options: { against: { type: 'string' }, json: { type: 'boolean' }, rounds: { type: 'string' } },
})
const [name] = positionals
if (!names.includes(name) || !/^[1-9]\d*$/.test(flags.rounds ?? '1')) {
  console.error(
    `usage: npm run bench -- <${names.join('|')}> [--against COMMIT] [--json] [--rounds N]`,
  )
  process.exit(2)
}

/** The case itself, or its comparison with the same case on another commit. */
async function load() {
  const own = await import(`./cases/${name}.js`)
  if (flags.against === undefined) return own
  const folder = checkOut(flags.against)
  if (!folder) {
    console.error(`"${flags.against}" is no commit of this repository`)
    process.exit(2)
  }
  // Each side warms up in its own process, and the case's rounds are shared among five of ours.
  const sides = sidesAgainst(folder, name, Math.ceil((own.rounds ?? 5) / 5))
  return { ...sides, warmUp: false, unit: `${own.unit}; the baseline is ${flags.against}` }
}

const benchmark = await load()
const { unit, target, warmUp = true, rounds: defaultRounds = 5 } = benchmark
const rounds = Number(flags.rounds ?? defaultRounds)

async function measure(round) {
  if (benchmark.measure) return benchmark.measure()
  const rates = {}
  // Each goes first in turn, so that neither always meets the other's garbage.
  for (const side of round % 2 === 0 ? ['turncoat', 'baseline'] : ['baseline', 'turncoat']) {
    rates[side] = await benchmark[side]()
  }
  return {
    ratio: rates.turncoat / rates.baseline,
    turncoat: rates.turncoat,
    baseline: rates.baseline,
  }
}

const round4 = (value) => (Number.isInteger(value) ? value : Number(value.toPrecision(4)))
const describe = (figures) =>
  Object.entries(figures)
    .map(([key, value]) => `${key} ${round4(value)}`)
    .join(', ')

if (warmUp) await measure(1)
const samples = []
for (let round = 0; round < rounds; round++) {
  samples.push(await measure(round))
  console.error(`round ${round + 1} of ${rounds}: ${describe(samples.at(-1))}`)
}

const sorted = (key) => samples.map((sample) => sample[key]).sort((a, b) => a - b)
const median = (values) => (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2
const keys = Object.keys(samples[0])
const medians = Object.fromEntries(keys.map((key) => [key, round4(median(sorted(key)))]))
const spread = { min: round4(sorted(keys[0])[0]), max: round4(sorted(keys[0]).at(-1)) }
const figures = { ...medians, ...(await benchmark.extra?.()) }

if (flags.json) console.log(JSON.stringify({ name, ...figures, spread, target, unit, rounds }))
else {
  console.log(`${name}: ${describe(figures)} (${unit})`)
  const aim = target === undefined ? '' : `; the aim is ${target}`
  console.log(`${keys[0]} ran from ${spread.min} to ${spread.max} in ${rounds} rounds${aim}`)
}
process.stdout.write('', () => process.exit())
