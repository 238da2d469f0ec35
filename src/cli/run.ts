import { Option, type Command } from 'commander'
import type { RunOptions } from '../api.js'
import { withOutFolder } from '../runtime/runner/out-folder.js'
import { RUNTIME_NAMES } from '../scenario/scenario.js'
import { choiceOption, jsonOption, junitOption, muxerOption } from './flags.js'
import { routerOption, setOption, wholeNumber } from './flags.js'
import { temporaryOut } from './out-folder.js'
import { printResult, type ResultFlags } from './print-result.js'
import { withProgress } from './progress.js'
import { planSweep } from './sweep-plan.js'

interface RunFlags extends Pick<RunOptions, 'runtime' | 'router' | 'muxer' | 'out'>, ResultFlags {
  readonly seed?: readonly number[]
  readonly set?: Record<string, string>
}

async function run(target: string, flags: RunFlags): Promise<void> {
  const { prepare, runScenario } = await import('../api.js')
  // A saved plan has a seed of its own, which no default must replace.
  const { runtime, seed: seeds = [undefined], router, muxer, set = {} } = flags
  const shared = { runtime, router, muxer, seed: seeds[0] }
  const plan = await planSweep(set, (params) => prepare(target, { ...shared, params }))
  const { out = temporaryOut() } = flags
  if (plan.runs.length === 1 && seeds.length === 1) {
    const result = await withProgress((options) =>
      runScenario(target, { ...options, ...shared, params: set, out }),
    )
    printResult(result, flags)
    return
  }
  const { printSweep, runSweep } = await import('./sweep.js')
  const sweep = await withProgress((options) =>
    withOutFolder(out, { keep: target }, () =>
      runSweep(target, plan, seeds, { ...options, ...shared, out }),
    ),
  )
  printSweep(sweep, flags)
}

function seedsOption(): Option {
  const help = 'the seed of all randomness; 1,2,3 runs each (default: 1)'
  return new Option('--seed <n>', help).argParser((words) => words.split(',').map(wholeNumber(0)))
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
    .addOption(routerOption())
    .addOption(muxerOption())
    .option(
      '--out <dir>',
      'where the result, trace, report and logs go (default: a temporary folder)',
    )
    .addOption(junitOption())
    .addOption(jsonOption())
    .addHelpText(
      'after',
      '\nExample:\n  turncoat run wintermute --runtime sim --seed 7 --out results\n\n' +
        'A list of values runs each, and compares them:\n  turncoat run experiment.yaml --set preset=lotus,prysm',
    )
    .action(run)
}
