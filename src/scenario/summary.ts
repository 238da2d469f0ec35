import { existsSync } from 'node:fs'
import { TurncoatError } from '../base/errors.js'
import { firstLine, printable } from '../base/text.js'
import type { CheckResult, RunResult } from '../trace/types.js'
import { withoutOwnFrames } from './stack.js'

/** Marks up a part of a line. A terminal passes colours; by default nothing is marked. */
export type Paint = (tone: 'good' | 'bad' | 'doubtful' | 'faint', text: string) => string

export const TONES = { pass: 'good', fail: 'bad', error: 'bad', inconclusive: 'doubtful' } as const
const NODES_SHOWN_MAX = 16
/** What rules and attackers drop is counted among their hits. */
const METRIC_TITLES = new Map([['dropped', 'dropped by nodes']])

export function section(title: string, rows: readonly string[]): string[] {
  return rows.map((row, index) => `  ${(index === 0 ? title : '').padEnd(8)} ${row}`)
}

function stateOf({ held, expected, inconclusive, reached }: CheckResult): Parameters<Paint> {
  if (reached !== undefined) return reached ? ['good', 'reached'] : ['doubtful', 'not reached']
  if (inconclusive)
    return ['doubtful', expected ? 'inconclusive' : 'inconclusive, but should break']
  if (held) return expected ? ['good', 'held'] : ['bad', 'held, but should break']
  return expected ? ['bad', 'broke'] : ['good', 'broke, as expected']
}

function checkRows(check: CheckResult, paint: Paint): string[] {
  const { name, held, detail, events = [] } = check
  const head = `${printable(name)}: ${paint(...stateOf(check))}`
  const lines = detail?.split('\n').map(printable) ?? []
  if (held) return [lines.length > 0 ? `${head} ${paint('faint', `(${lines.join(' ')})`)}` : head]
  if (events.length > 0)
    lines.push(paint('faint', `events ${events.map((at) => `#${at}`).join(', ')}`))
  return [head, ...lines.map((line) => `  ${line}`)]
}

function nodeRows({ nodes }: RunResult): string[] {
  const corrupt = nodes.filter((node) => node.corrupt)
  if (nodes.length > NODES_SHOWN_MAX || nodes.every(({ pid }) => pid === null)) {
    const few = corrupt.length > 0 && corrupt.length <= NODES_SHOWN_MAX
    const names = few ? `: ${corrupt.map(({ name }) => name).join(', ')}` : ''
    return [`${nodes.length}, of which ${corrupt.length} corrupt${names}`]
  }
  const width = Math.max(...nodes.map(({ name }) => name.length))
  return nodes.map(
    (node) =>
      `${node.name.padEnd(width)}  ${node.corrupt ? 'corrupt' : 'honest '}  pid ${node.pid ?? '-'}`,
  )
}

function figureRows(
  figures: Readonly<Record<string, number>>,
  titles?: ReadonlyMap<string, string>,
): string[] {
  const rows: string[] = []
  for (const [name, value] of Object.entries(figures)) {
    const figure = `${titles?.get(name) ?? printable(name)} ${Number.isInteger(value) ? value : Number(value.toPrecision(5))}`
    const last = rows.at(-1)
    if (last !== undefined && last.length + figure.length < 84)
      rows[rows.length - 1] = `${last}, ${figure}`
    else rows.push(figure)
  }
  return rows
}

function reportRows({ trace }: RunResult): string[] {
  const report = trace?.replace(/trace\.pb\.gz$/, 'report.html')
  return report !== undefined && report !== trace && existsSync(report) ? [printable(report)] : []
}

/** A result as lines for a person to read. Text from peers and engines is made safe to print. */
export function summarize(result: RunResult, paint: Paint = (_, text) => text): string[] {
  const { verdict, scenario, runtime, seed, router, muxer, trace, repeat } = result
  const stack = [runtime, router, muxer, `seed ${seed}`].filter(Boolean).join(', ')
  const details =
    result.end === 'engine-error' ? withoutOwnFrames(result.diagnostics) : result.diagnostics
  const times = (hits: number): string =>
    hits === 0 ? paint('doubtful', 'never fired') : `fired ${hits === 1 ? 'once' : `${hits} times`}`
  return [
    `${paint(TONES[verdict], verdict.toUpperCase())} ${printable(scenario)} ${paint('faint', `(${stack})`)}`,
    printable(firstLine(result.reason)),
    '',
    ...section(
      'checks',
      result.checks.flatMap((check) => checkRows(check, paint)),
    ),
    ...section(
      'faults',
      result.faults.map(({ name, hits }) => `${printable(name)}: ${times(hits)}`),
    ),
    ...section('nodes', nodeRows(result)),
    ...section('metrics', figureRows(result.metrics, METRIC_TITLES)),
    ...section('drops', figureRows(result.drops)),
    ...section('details', details.map(printable)),
    ...section('trace', trace === null ? [] : [printable(trace)]),
    ...section('report', reportRows(result)),
    ...section('repeat', [
      printable(repeat ?? `run it with { runtime: '${runtime}', seed: ${seed} }`),
    ]),
  ]
}

/**
 * Thrown by `assertScenario`, and on leaving the `await using` block of a testnet that failed. Its
 * message is the run's summary, with the line that repeats it.
 */
export class ScenarioFailedError extends TurncoatError {
  /** The run's whole result. */
  declare readonly result: RunResult

  constructor(result: RunResult) {
    super(summarize(result).join('\n'))
    // Not enumerable, or test runners would print it all again below the summary.
    Object.defineProperty(this, 'result', { value: result })
  }
}
