import { parseDuration } from '../../base/duration.js'
import { Histogram } from '../../base/histogram.js'
import { parseQuantity } from '../../base/quantity.js'
import { drawChart, type Chart, type Point } from './chart.js'
import { describeNoise, labelOf, type MeasuredRun, type Setting } from './comparison.js'
import { toCsv } from './csv.js'
import { formatEstimate } from './statistics.js'

/** A chart with its data, each ready to be saved. */
export interface Figure {
  readonly name: string
  readonly svg: string
  readonly csv: string
  readonly caption: string
}

interface Axis extends Pick<Chart, 'joined'> {
  readonly key: string
  readonly positions: ReadonlyMap<string, number>
}

function magnitude(value: string): number {
  const plain = value.trim() === '' ? NaN : Number(value.replaceAll('_', ''))
  return (
    parseDuration(value) ?? parseQuantity('size', value) ?? parseQuantity('rate', value) ?? plain
  )
}

/** The swept key that goes along the x-axis: one with numbers if there is one, and then the longest. */
function axisOf(settings: readonly Setting[]): Axis {
  const axes = Object.keys(settings[0]?.set ?? {}).map((key): Axis => {
    const values = [...new Set(settings.map(({ set }) => set[key] ?? ''))]
    const joined = values.every((value) => Number.isFinite(magnitude(value)))
    return {
      key,
      joined,
      positions: new Map(values.map((value, at) => [value, joined ? magnitude(value) : at])),
    }
  })
  axes.sort((a, b) => Number(b.joined) - Number(a.joined) || b.positions.size - a.positions.size)
  return axes[0] ?? { key: '', joined: false, positions: new Map([['', 0]]) }
}

/** One metric against the swept value, with a line for each combination of the other keys. */
export function metricFigure(settings: readonly Setting[], metric: string): Figure {
  const { key, joined, positions } = axisOf(settings)
  const lines = new Map<string, Point[]>()
  for (const { set, metrics } of settings) {
    const { [key]: value = '', ...rest } = set
    const points = lines.get(labelOf(rest)) ?? []
    lines.set(labelOf(rest), points)
    const found = metrics[metric]
    if (!found) continue
    const note = `${labelOf(set) || metric}: ${formatEstimate(found)}`
    points.push({
      x: positions.get(value) ?? 0,
      y: found.mean,
      low: found.low,
      high: found.high,
      note,
    })
  }
  const series = [...lines].map(([label, points]) => ({
    label,
    points: points.sort((a, b) => a.x - b.x),
  }))
  const xTicks = [...positions].map(([label, x]) => [x, label] as const).sort(([a], [b]) => a - b)
  const rows = settings.map(({ set, metrics }) => {
    const { count = 0, mean, low, high } = metrics[metric] ?? {}
    return [...Object.values(set), count, mean, low, high]
  })
  const runs = settings.reduce((sum, setting) => sum + setting.runs.length, 0)
  const missing =
    runs - settings.reduce((sum, { metrics }) => sum + (metrics[metric]?.count ?? 0), 0)
  const gap = missing > 0 ? ` ${missing} of ${runs} runs have no value, and are left out.` : ''
  return {
    name: metric,
    svg: drawChart({ title: metric, xLabel: key, xTicks, joined, series }),
    csv: toCsv([[...Object.keys(settings[0]?.set ?? {}), 'seeds', metric, 'low', 'high'], ...rows]),
    caption: (describeNoise(settings, metric) + gap).trim(),
  }
}

/** The share of deliveries that took at most each time, over all the seeds of each setting. */
export function latencyFigure(measured: readonly MeasuredRun[]): Figure | undefined {
  const pooled = new Map<string, Histogram>()
  for (const { run, latencies } of measured) {
    if (latencies.length === 0 || run.verdict === 'error') continue
    const histogram = pooled.get(labelOf(run.set)) ?? new Histogram()
    pooled.set(labelOf(run.set), histogram)
    for (const [ms, times] of latencies) histogram.add(ms, times)
  }
  if (pooled.size === 0) return undefined
  const curves = [...pooled].map(([label, histogram]) => {
    let below = 0
    const share = (times: number): number => (100 * (below += times)) / histogram.count
    return { label, points: histogram.bins().map(([x, times]) => ({ x, y: share(times) })) }
  })
  const series = curves.map(({ label, points }) => ({
    label,
    points: points.flatMap((point, at) => [{ x: point.x, y: points[at - 1]?.y ?? 0 }, point]),
  }))
  const rows = curves.flatMap(({ label, points }) => points.map(({ x, y }) => [label, x, y]))
  return {
    name: 'latency-cdf',
    svg: drawChart({
      title: 'Latency CDF, % of deliveries',
      xLabel: 'latency, ms',
      joined: true,
      series,
    }),
    csv: toCsv([['setting', 'latencyMs', 'percent'], ...rows]),
    caption: 'The deliveries of all seeds together. Messages that never arrived are not in it.',
  }
}
