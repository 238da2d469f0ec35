import { Option, type Command } from 'commander'
import { printable } from '../base/text.js'
import { EXIT_CODES } from '../scenario/checks/verdict.js'
import { jsonOption, wholeNumber } from './flags.js'
import { printResult } from './print-result.js'
import { withProgress } from './progress.js'
import { paint, printLines, printWarning } from './terminal.js'
import { TRACE_ARGUMENT, traceFile } from './trace-file.js'

interface ReplayFlags {
  readonly stopAt?: number
  readonly scenario?: string
  readonly json?: boolean
}

const LIKELY_CAUSES =
  'Either the code has changed, or the run depends on something that the seed does not fix.'

async function replay(target: string, { stopAt, scenario, json }: ReplayFlags): Promise<void> {
  const { replayTrace } = await import('../runtime/runner/replay.js')
  const { result, outcome, compared, warning } = await withProgress((options) =>
    replayTrace(traceFile(target), { ...options, stopAt, scenario }),
  )
  if (warning !== undefined) printWarning(`${warning}; the replay is compared up to there`)
  if (outcome === 'same' && !json) {
    const digest = warning === undefined ? `, with the digest ${result.traceDigest}` : ''
    printLines([`${paint('good', 'SAME')} all ${compared} events repeat${digest}`, ''])
  }
  if (json || outcome === 'same' || outcome === 'interrupted') {
    printResult(result, { json })
    return
  }
  const differs = outcome === 'differs'
  printLines([
    `${differs ? paint('bad', 'DIFFERENT') : paint('doubtful', 'STOPPED')} ${printable(result.reason)}`,
    ...result.diagnostics.map((line) => `  ${printable(line)}`),
    ...(differs
      ? [LIKELY_CAUSES, `The replay's own trace is ${printable(result.trace ?? '')}`]
      : []),
  ])
  process.exitCode = EXIT_CODES[result.verdict]
}

export function addReplayCommand(program: Command): void {
  const eventIndex = (word: string): number => wholeNumber(0)(word.replace(/^#/, ''))
  program
    .command('replay')
    .description('run a simulated trace again, and confirm it or show the first event that differs')
    .argument(...TRACE_ARGUMENT)
    .addOption(
      new Option(
        '--stop-at <event>',
        "stop at the event of this number, and print each node's status",
      ).argParser(eventIndex),
    )
    .option('--scenario <file>', 'load the scenario from here, not from where the trace says')
    .addOption(jsonOption())
    .addHelpText(
      'after',
      '\nIt runs the module that the trace names, so replay only traces that you trust.\n\n' +
        'Example:\n  turncoat replay results/trace.pb.gz --stop-at 120',
    )
    .action(replay)
}
