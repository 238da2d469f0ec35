import { firstLine, printable } from '../../base/text.js'
import { describeNoise, labelOf, mainMetrics, settingsOf } from '../../report/sweep/comparison.js'
import { EXIT_CODES } from '../../scenario/checks/verdict.js'
import { runCases, writeJunit } from '../junit.js'
import type { ResultFlags } from '../print-result.js'
import { paint, printJson, printLines } from '../terminal.js'
import type { Boundary } from './bisect.js'
import type { SweepResult } from './runner.js'
import { meansTable, sweepTable } from './table.js'

function sweepLines({ runs, csv, page }: SweepResult, boundary: Boundary | undefined): string[] {
  const settings = settingsOf(runs)
  const reasons = runs.flatMap(({ verdict, reason }, index) =>
    verdict === 'pass' ? [] : [`run ${index + 1}: ${firstLine(reason)}`],
  )
  const noise = mainMetrics(runs).map((metric) => `${metric}: ${describeNoise(settings, metric)}`)
  const blocks = [
    sweepTable(runs),
    settings.length < runs.length ? meansTable(settings) : [],
    settings.length > 1 && settings.length < runs.length && !boundary ? noise : [],
    reasons,
    boundary ? [boundary.finding] : [],
  ]
  const saved = `The charts are in ${page} and every metric is in ${csv}, with each run's files beside them.`
  return [
    ...blocks.flatMap((lines) => (lines.length > 0 ? [...lines.map(printable), ''] : [])),
    paint('faint', printable(saved)),
  ]
}

/** Prints a sweep's comparison, and makes its verdict the exit code. */
export function printSweep(sweep: SweepResult, flags: ResultFlags, boundary?: Boundary): void {
  const { runs } = sweep
  if (flags.json) printJson({ ...sweep, ...(boundary && { boundary }) })
  else printLines(sweepLines(sweep, boundary))
  process.exitCode = EXIT_CODES[sweep.verdict]
  if (flags.junit === undefined) return
  const cases = runs.flatMap((run) =>
    runCases({
      ...run,
      scenario: `${run.scenario} (${labelOf({ ...run.set, seed: String(run.seed) })})`,
    }),
  )
  writeJunit(flags.junit, runs[0]?.scenario ?? 'sweep', cases)
}
