import type { Command } from 'commander'
import type { RunOptions } from '../api.js'
import { formatMs } from '../network/duration.js'
import { RUNTIME_NAMES } from '../scenario/scenario.js'
import { choiceOption, jsonOption, seedOption, setOption, temporaryOut } from './flags.js'
import { printResult } from './print-result.js'
import { interruptSignal, progressLine } from './terminal.js'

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
  work: (options: Pick<RunOptions, 'signal' | 'onEvent' | 'onProgress'>) => Promise<T>,
): Promise<T> {
  const line = progressLine()
  let stage = 'loading'
  let position = ''
  const redraw = setInterval(() => line.show(stage + position), REDRAW_MS)
  try {
    return await work({
      signal: interruptSignal(),
      onProgress: (text) => (stage = text),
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

async function run(target: string, flags: RunFlags): Promise<void> {
  const { runScenario } = await import('../api.js')
  const { runtime, seed, router, muxer, set: params, out = temporaryOut() } = flags
  const result = await withProgress((options) =>
    runScenario(target, { ...options, runtime, seed, router, muxer, params, out }),
  )
  printResult(result, flags)
}

export function addRunCommand(program: Command): void {
  program
    .command('run')
    .description(
      'run a scenario, and exit with its verdict: 0 pass, 1 fail, 2 error, 3 inconclusive',
    )
    .argument(
      '<scenario>',
      'a built-in name, or a .ts or .js file (file#export picks one of several)',
    )
    .addOption(choiceOption('--runtime <name>', 'where it runs', RUNTIME_NAMES))
    .addOption(seedOption())
    .addOption(setOption())
    .addOption(choiceOption('--router <name>', 'the gossipsub router', ['chainsafe', 'libp2p']))
    .addOption(choiceOption('--muxer <name>', 'the stream multiplexer', ['yamux', 'mplex']))
    .option(
      '--out <dir>',
      'where the result, trace, report and logs go (default: a temporary folder)',
    )
    .option('--junit <file>', 'also write the result as JUnit XML')
    .addOption(jsonOption())
    .addHelpText(
      'after',
      '\nExample:\n  turncoat run wintermute --runtime sim --seed 7 --out results',
    )
    .action(run)
}
