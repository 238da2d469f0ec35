import { printable } from '../base/text.js'
import type { RunResult } from '../trace/types.js'

/** One run of a sweep, with the values that set it apart. */
export interface SweepRun extends RunResult {
  readonly set: Readonly<Record<string, string>>
}

const METRICS_SHOWN_MAX = 7
const HEADLINE = [
  'invalidToGraylist',
  'deliveryRate',
  'latencyP99Ms',
  'attackerMeshShare',
  'timeToPruneMs',
  'timeToGraylistMs',
  'honestPenalised',
]

const metricNames = (runs: readonly SweepRun[]): string[] => [
  ...new Set(runs.flatMap(({ metrics }) => Object.keys(metrics))),
]

/** What the checks speak of, then an experiment's main figures, or else whatever differs. */
function shownMetrics(runs: readonly SweepRun[]): string[] {
  const names = metricNames(runs)
  const words = new Set(runs.flatMap(({ checks }) => checks.flatMap(({ name }) => name.split(' '))))
  const headline = HEADLINE.filter((name) => names.includes(name))
  const differs = (name: string): boolean =>
    new Set(runs.map(({ metrics }) => metrics[name])).size > 1
  const rest = headline.length > 0 ? headline : names.filter(differs)
  return [...new Set([...names.filter((name) => words.has(name)), ...rest])].slice(
    0,
    METRICS_SHOWN_MAX,
  )
}

export function sweepTable(runs: readonly SweepRun[]): string[] {
  const keys = Object.keys(runs[0]?.set ?? {})
  const metrics = shownMetrics(runs)
  const figure = (value: number | undefined): string =>
    value === undefined
      ? '-'
      : String(Number.isInteger(value) ? value : Number(value.toPrecision(4)))
  const rows = [
    ['run', ...keys, 'seed', 'verdict', ...metrics],
    ...runs.map((run, index) => [
      String(index + 1),
      ...Object.values(run.set),
      String(run.seed),
      run.verdict,
      ...metrics.map((name) => figure(run.metrics[name])),
    ]),
  ].map((row) => row.map(printable))
  const widths = rows[0]?.map((_, column) =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0)),
  )
  const align = (cell: string, column: number): string =>
    cell[column < keys.length + 3 ? 'padEnd' : 'padStart'](widths?.[column] ?? 0)
  return rows.map((row) => row.map(align).join('  ').trimEnd())
}

/**
 * A spreadsheet runs a cell that starts like a formula, so those get an apostrophe. So does what
 * follows a semicolon, where a spreadsheet in many countries starts a new cell.
 */
function csvCell(value: string | number | undefined): string {
  const text = String(value ?? '')
  if (/^(-?\d+(\.\d+)?(e[+-]?\d+)?)?$/.test(text)) return text
  const inert = printable(text).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert
}

/** Every metric of every run. The byte-order mark tells Excel that it is UTF-8. */
export function sweepCsv(runs: readonly SweepRun[]): string {
  const metrics = metricNames(runs)
  const rows = [
    [
      'run',
      'scenario',
      ...Object.keys(runs[0]?.set ?? {}),
      'seed',
      'verdict',
      ...metrics,
      'reason',
    ],
    ...runs.map((run, index) => [
      index + 1,
      run.scenario,
      ...Object.values(run.set),
      run.seed,
      run.verdict,
      ...metrics.map((name) => run.metrics[name]),
      run.reason,
    ]),
  ]
  return `\ufeff${rows.map((row) => `${row.map(csvCell).join(',')}\r\n`).join('')}`
}
