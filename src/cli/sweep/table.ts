import { printable } from '../../base/text.js'
import { labelOf, mainMetrics, metricNames } from '../../report/sweep/comparison.js'
import type { Setting, SweepRun } from '../../report/sweep/comparison.js'
import { toCsv } from '../../report/sweep/csv.js'
import { formatEstimate, formatFigure } from '../../report/sweep/statistics.js'

/** The first `words` columns are aligned left, and the figures after them right. */
function aligned(cells: readonly (readonly string[])[], words: number): string[] {
  const rows = cells.map((row) => row.map(printable))
  const widths = rows[0]?.map((_, column) =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0)),
  )
  const align = (cell: string, column: number): string =>
    cell[column < words ? 'padEnd' : 'padStart'](widths?.[column] ?? 0)
  return rows.map((row) => row.map(align).join('  ').trimEnd())
}

/** A line for each run. */
export function sweepTable(runs: readonly SweepRun[]): string[] {
  const keys = Object.keys(runs[0]?.set ?? {})
  const metrics = mainMetrics(runs)
  const figure = (value: number | undefined): string =>
    value === undefined ? '-' : formatFigure(value)
  const rows = runs.map((run, index) => [
    String(index + 1),
    ...Object.values(run.set),
    String(run.seed),
    run.verdict,
    ...metrics.map((name) => figure(run.metrics[name])),
  ])
  return aligned([['run', ...keys, 'seed', 'verdict', ...metrics], ...rows], keys.length + 3)
}

/** Means and intervals: of every metric if only the seed was swept, and else of the main ones. */
export function meansTable(settings: readonly Setting[]): string[] {
  const runs = settings.flatMap((setting) => setting.runs)
  const cell = ({ metrics, runs: own }: Setting, name: string): string => {
    const found = metrics[name]
    if (!found) return '-'
    return formatEstimate(found) + (found.count < own.length ? ` (${found.count} runs)` : '')
  }
  const [only] = settings
  if (only && settings.length === 1) {
    const rows = metricNames(runs).map((name) => [name, cell(only, name)])
    return aligned([['metric', 'mean ± 95%'], ...rows], 2)
  }
  const names = mainMetrics(runs)
  const rows = settings.map((one) => [labelOf(one.set), ...names.map((name) => cell(one, name))])
  return aligned([['mean ± 95%', ...names], ...rows], 1)
}

/** Every metric of every run. */
export function sweepCsv(runs: readonly SweepRun[]): string {
  const metrics = metricNames(runs)
  const keys = Object.keys(runs[0]?.set ?? {})
  const rows = runs.map((run, index) => [
    index + 1,
    run.scenario,
    ...Object.values(run.set),
    run.seed,
    run.verdict,
    ...metrics.map((name) => run.metrics[name]),
    run.reason,
  ])
  return toCsv([['run', 'scenario', ...keys, 'seed', 'verdict', ...metrics, 'reason'], ...rows])
}
