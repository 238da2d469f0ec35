import { EXIT_CODES } from '../scenario/checks/verdict.js'
import { summarize } from '../scenario/summary.js'
import type { RunResult } from '../trace/types.js'
import { runCases, writeJunit } from './junit.js'
import { paint, printError, printJson, printLines } from './terminal.js'

export interface ResultFlags {
  readonly json?: boolean
  readonly junit?: string
}

/** Prints a run's result, and makes its verdict the exit code. */
export function printResult(result: RunResult, flags: ResultFlags): void {
  if (flags.json) printJson(result)
  // A run that broke before anything happened has no more to show than its reason.
  if (result.verdict === 'error' && result.diagnostics.length === 0 && !result.metrics.sent) {
    printError(result.reason)
  } else if (!flags.json) printLines(summarize(result, paint))
  process.exitCode = EXIT_CODES[result.verdict]
  if (flags.junit !== undefined) writeJunit(flags.junit, result.scenario, runCases(result))
}
