import { InvalidArgumentError, Option, type Command } from 'commander'
import type { RunOptions } from '../api.js'
import { RUNTIME_NAMES } from '../scenario/scenario.js'
import { choiceOption, jsonOption, junitOption, muxerOption } from './flags.js'
import { routerOption, setOption, wholeNumber } from './flags.js'
import { temporaryOut } from './out-folder.js'
import { printResult, type ResultFlags } from './print-result.js'
import { withProgress } from './progress.js'
import { planSweep, SWEEP_RUNS_MAX } from './sweep/plan.js'
import type { SweepOptions } from './sweep/runner.js'

interface RunFlags extends Pick<RunOptions, 'runtime' | 'router' | 'muxer' | 'out'>, ResultFlags {
  readonly seed?: readonly number[]
  readonly workers?: number
  readonly bisect?: string
  readonly checkDeterminism?: boolean
  readonly set?: Record<string, string>
}

async function run(target: string, flags: RunFlags): Promise<void> {
  const { prepare, runScenario } = await import('../api.js')
  // A saved plan has a seed of its own, which no default must replace.
  const { runtime, seed: seeds = [undefined], router, muxer, set = {}, workers, bisect } = flags
  const { checkDeterminism } = flags
  const shared = { runtime, router, muxer, checkDeterminism, seed: seeds[0] }
  const sweepOptions = (): SweepOptions => ({
    runtime,
    router,
    muxer,
    checkDeterminism,
    seeds,
    workers,
    out: flags.out ?? temporaryOut(),
  })
  if (bisect !== undefined) {
    const { bisectCommand } = await import('./sweep/command.js')
    return bisectCommand(target, { range: bisect, set }, sweepOptions(), flags)
  }
  const plan = await planSweep(set, (params) => prepare(target, { ...shared, params }))
  if (plan.runs.length === 1 && seeds.length === 1) {
    const { out = temporaryOut() } = flags
    const result = await withProgress((options) =>
      runScenario(target, { ...options, ...shared, params: set, out }),
    )
    printResult(result, flags)
    return
  }
  const { sweepCommand } = await import('./sweep/command.js')
  await sweepCommand(target, plan, sweepOptions(), flags)
}

/** The seeds in `7` or `1-20`. */
function seedsIn(word: string): number[] {
  const [, from = word, to = from] = /^\s*(\d+)\s*(?:-|\.\.)\s*(\d+)\s*$/.exec(word) ?? []
  const [first, last] = [wholeNumber(0)(from), wholeNumber(0)(to)]
  if (last < first || last - first >= SWEEP_RUNS_MAX) {
    throw new InvalidArgumentError(`A range goes upwards, over at most ${SWEEP_RUNS_MAX} seeds.`)
  }
  return Array.from({ length: last - first + 1 }, (_, at) => first + at)
}

function seedsOption(): Option {
  const help = 'the seed of all randomness; 1,2,3 or 1-20 runs each, and gives means (default: 1)'
  // A seed that counted twice would make an interval look narrower than it is.
  return new Option('--seed <n>', help).argParser((words) => [
    ...new Set(words.split(',').flatMap(seedsIn)),
  ])
}

export function addRunCommand(program: Command): void {
  program
    .command('run')
    .description(
      'run a scenario, and exit with its verdict: 0 pass, 1 fail, 2 error, 3 inconclusive',
    )
    .argument(
      '<scenario>',
      'a built-in name, a .ts or .js file (file#export picks one), an experiment or a saved plan',
    )
    .addOption(
      choiceOption(
        '--runtime <name>',
        "where it runs, in place of the scenario's own",
        RUNTIME_NAMES,
      ),
    )
    .addOption(seedsOption())
    .addOption(setOption())
    .option(
      '--bisect <key=low..high>',
      'find the value of one parameter at which the verdict turns from pass to fail',
    )
    .addOption(
      new Option(
        '--workers <n>',
        'how many runs of a sweep go at once (default: one for each core, in simulation)',
      ).argParser(wholeNumber(1)),
    )
    .addOption(routerOption())
    .addOption(muxerOption())
    .option(
      '--out <dir>',
      'where the result, trace, report and logs go (default: a temporary folder)',
    )
    .option('--check-determinism', 'simulate it twice, and name the first event that differs')
    .addOption(junitOption())
    .addOption(jsonOption())
    .addHelpText(
      'after',
      '\nExample:\n  turncoat run wintermute --runtime sim --seed 7 --out results\n\n' +
        'A list of values runs each, and compares them:\n  turncoat run experiment.yaml --set preset=lotus,prysm --seed 1-20\n\n' +
        'The fewest Sybils that break an expectation:\n  turncoat run experiment.yaml --bisect groups.sybil.count=1..200',
    )
    .action(run)
}
