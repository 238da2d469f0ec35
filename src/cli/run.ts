import { Option, type Command } from 'commander'
import type { RunOptions } from '../api.js'
import { formatMs } from '../network/duration.js'
import { RUNTIME_NAMES } from '../scenario/scenario.js'
import {
  choiceOption,
  jsonOption,
  setOption,
  stackOptions,
  temporaryOut,
  wholeNumber,
} from './flags.js'
import { printResult } from './print-result.js'
import { planSweep } from './sweep-plan.js'
import { interruptSignal, printWarning, progressLine } from './terminal.js'

export interface RunFlags extends Pick<
  RunOptions,
  'runtime' | 'seed' | 'router' | 'muxer' | 'out'
> {
  readonly set?: Record<string, string>
  readonly json?: boolean
  readonly junit?: string
}

const REDRAW_MS = 100

/** Calls `work` with the options that show a run's progress and let Ctrl-C end it cleanly. */
export async function withProgress<T>(
  work: (
    options: Pick<RunOptions, 'signal' | 'onEvent' | 'onProgress' | 'onWarning'>,
  ) => Promise<T>,
): Promise<T> {
  const line = progressLine()
  let stage = 'loading'
  let position = ''
  const warned = new Set<string>()
  const redraw = setInterval(() => line.show(stage + position), REDRAW_MS)
  try {
    return await work({
      signal: interruptSignal(),
      onProgress: (text) => (stage = text),
      onWarning(text) {
        if (warned.has(text)) return
        warned.add(text)
        line.clear()
        printWarning(text)
      },
      onEvent({ index, timeMs }) {
        if (index < 1000 || index % 1000 === 0)
          position = `: ${index + 1} events at ${formatMs(timeMs)}`
      },
    })
  } finally {
    clearInterval(redraw)
    line.clear()
  }
}

async function run(
  target: string,
  flags: Omit<RunFlags, 'seed'> & { readonly seed: readonly number[] },
  command: Command,
): Promise<void> {
  const { prepare, runScenario } = await import('../api.js')
  const { runtime, seed: seeds, router, muxer, set = {} } = flags
  // A saved plan has a seed of its own, which the default must not replace.
  const seed = command.getOptionValueSource('seed') === 'default' ? undefined : seeds[0]
  const shared = { runtime, router, muxer, seed }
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
    runSweep(target, plan, seeds, { ...options, ...shared, out }),
  )
  printSweep(sweep, flags)
}

function seedsOption(): Option {
  return new Option('--seed <n>', 'the seed of all randomness; 1,2,3 runs each')
    .argParser((words) => words.split(',').map(wholeNumber(0)))
    .default([1], '1')
}

export function addRunCommand(program: Command): void {
  const [router, muxer] = stackOptions()
  program
    .command('run')
    .description(
      'run a scenario, and exit with its verdict: 0 pass, 1 fail, 2 error, 3 inconclusive',
    )
    .argument(
      '<scenario>',
      'a built-in name, a .ts or .js file (file#export picks one), or a .yaml or .json experiment',
    )
    .addOption(choiceOption('--runtime <name>', 'where it runs', RUNTIME_NAMES))
    .addOption(seedsOption())
    .addOption(setOption())
    .addOption(router)
    .addOption(muxer)
    .option(
      '--out <dir>',
      'where the result, trace, report and logs go (default: a temporary folder)',
    )
    .option('--junit <file>', 'also write the result as JUnit XML')
    .addOption(jsonOption())
    .addHelpText(
      'after',
      '\nExample:\n  turncoat run wintermute --runtime sim --seed 7 --out results\n\n' +
        'A list of values runs each, and compares them:\n  turncoat run experiment.yaml --set preset=lotus,prysm',
    )
    .action(run)
}
