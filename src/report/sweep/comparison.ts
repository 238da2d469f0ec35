import type { Bins } from '../../base/histogram.js'
import { listSome } from '../../base/text.js'
import type { RunResult } from '../../trace/types.js'
import { estimate, type Estimate } from './statistics.js'

/** One run of a sweep, with the values that set it apart. */
export interface SweepRun extends RunResult {
  readonly set: Readonly<Record<string, string>>
}

/** A run, with the latencies of its deliveries. */
export interface MeasuredRun {
  readonly run: SweepRun
  readonly latencies: Bins
}

/** The runs of one combination of values. They differ only in their seeds. */
export interface Setting {
  readonly set: SweepRun['set']
  readonly runs: readonly SweepRun[]
  /** Over the runs that have the metric. One that ended in an error has none. */
  readonly metrics: Readonly<Record<string, Estimate>>
}

const MAIN_METRICS_MAX = 7
const HEADLINE = [
  'invalidToGraylist',
  'deliveryRate',
  'latencyP99Ms',
  'bytes',
  'attackerMeshShare',
  'timeToPruneMs',
  'timeToGraylistMs',
  'honestPenalised',
]

export function metricNames(runs: readonly SweepRun[]): string[] {
  return [...new Set(runs.flatMap(({ metrics }) => Object.keys(metrics)))]
}

/** What the checks speak of, then an experiment's main figures, or else whatever differs. */
export function mainMetrics(runs: readonly SweepRun[]): string[] {
  const names = metricNames(runs)
  const words = new Set(runs.flatMap(({ checks }) => checks.flatMap(({ name }) => name.split(' '))))
  const headline = HEADLINE.filter((name) => names.includes(name))
  const differs = (name: string): boolean =>
    new Set(runs.map(({ metrics }) => metrics[name])).size > 1
  const rest = headline.length > 0 ? headline : names.filter(differs)
  return [...new Set([...names.filter((name) => words.has(name)), ...rest])].slice(
    0,
    MAIN_METRICS_MAX,
  )
}

export function labelOf(set: SweepRun['set']): string {
  return Object.entries(set)
    .map((entry) => entry.join('='))
    .join(', ')
}

/** A run that broke off measured only a part of what the others did. */
export function valueOf({ verdict, metrics }: SweepRun, metric: string): number | undefined {
  return verdict === 'error' ? undefined : metrics[metric]
}

export function settingsOf(runs: readonly SweepRun[]): Setting[] {
  const grouped = new Map<string, SweepRun[]>()
  for (const run of runs)
    grouped.set(labelOf(run.set), [...(grouped.get(labelOf(run.set)) ?? []), run])
  return [...grouped.values()].map((alike) => {
    const metrics = metricNames(alike).flatMap((name) => {
      const found = estimate(alike.flatMap((run) => valueOf(run, name) ?? []))
      return found ? [[name, found] as const] : []
    })
    return { set: alike[0]?.set ?? {}, runs: alike, metrics: Object.fromEntries(metrics) }
  })
}

/**
 * Along each key, each setting with the next. Also the first with the last, as small steps that are
 * each within the noise can add up to one that is not.
 */
function steps(settings: readonly Setting[]): [Setting, Setting, key: string][] {
  return Object.keys(settings[0]?.set ?? {}).flatMap((key) =>
    settings.flatMap((from) => {
      const others = (setting: Setting): string => labelOf({ ...setting.set, [key]: '' })
      const line = settings.filter((setting) => others(setting) === others(from))
      const at = line.indexOf(from)
      const ends = [line[at + 1], at === 0 && line.length > 2 ? line.at(-1) : undefined]
      return ends.flatMap((to) => (to ? [[from, to, key] as [Setting, Setting, string]] : []))
    }),
  )
}

/** Runs are paired by seed, as a seed draws the same network under both settings. */
function difference(a: Setting, b: Setting, metric: string): Estimate | undefined {
  const after = new Map(b.runs.map((run) => [run.seed, valueOf(run, metric)]))
  return estimate(
    a.runs.flatMap((run) => {
      const [from, to] = [valueOf(run, metric), after.get(run.seed)]
      return from === undefined || to === undefined ? [] : to - from
    }),
  )
}

const STEPS_NAMED_MAX = 12

const listed = (names: readonly string[]): string => listSome(names, STEPS_NAMED_MAX, '; ')

/** Which steps between settings change a metric by more than the seeds do. */
export function describeNoise(settings: readonly Setting[], metric: string): string {
  const values = new Set(settings.flatMap(({ runs }) => runs.map((run) => valueOf(run, metric))))
  if (values.size === 1) return 'The same in every run.'
  const found = { beyond: [] as string[], within: [] as string[], unknown: [] as string[] }
  for (const [a, b, key] of steps(settings)) {
    const { [key]: from = '', ...rest } = a.set
    const where = Object.keys(rest).length > 0 ? ` at ${labelOf(rest)}` : ''
    const { mean = 0, low, high } = difference(a, b, metric) ?? {}
    const base = Math.abs(a.metrics[metric]?.mean ?? 0)
    const percent = Number(((100 * mean) / base).toPrecision(2))
    const size = base > 0 && mean !== 0 ? ` (${percent > 0 ? '+' : ''}${percent}%)` : ''
    const step = `${key} ${from} to ${b.set[key] ?? ''}${where}${size}`
    if (low === undefined || high === undefined) found.unknown.push(step)
    else found[low > 0 || high < 0 ? 'beyond' : 'within'].push(step)
  }
  return [
    found.beyond.length > 0 && `Beyond the noise: ${listed(found.beyond)}.`,
    found.within.length > 0 && `Within the noise: ${listed(found.within)}.`,
    found.unknown.length > 0 && `Too few seeds to tell from noise: ${listed(found.unknown)}.`,
  ]
    .filter(Boolean)
    .join(' ')
}
