// Line charts as SVG that stands alone: no script, style sheet or font is needed to show one.
import { escapeHtml } from '../html.js'

export interface Point {
  readonly x: number
  readonly y: number
  /** The ends of its error bar. */
  readonly low?: number
  readonly high?: number
  /** Shown under the pointer. A point with none gets no dot. */
  readonly note?: string
}

export interface Chart {
  readonly title: string
  readonly xLabel: string
  /** Default: round numbers. */
  readonly xTicks?: readonly (readonly [x: number, label: string])[]
  /** Whether lines join the points, which is wrong where x is a choice among words. */
  readonly joined: boolean
  readonly series: readonly { readonly label: string; readonly points: readonly Point[] }[]
}

const [WIDTH, LEFT, RIGHT, TOP, BOTTOM] = [480, 58, 464, 34, 230]
const LEGEND_TOP = BOTTOM + 56
const X_LABELS_MAX = 10
/** Okabe and Ito's, which readers with any common colour blindness can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000']
const DASHES = ['none', '6 3', '2 3']

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 })
const shorten = (text: string, length: number): string =>
  text.length > length ? `…${text.slice(1 - length)}` : text

function element(name: string, attributes: Record<string, string | number>, content = ''): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === 'number' ? Number(value.toFixed(1)) : value}"`,
  )
  return `<${name}${pairs.join('')}>${content}</${name}>`
}

function text(content: string, x: number, y: number, anchor: string, weight = 'normal'): string {
  return element(
    'text',
    { x, y, 'text-anchor': anchor, 'font-weight': weight },
    escapeHtml(content),
  )
}

/** About five round numbers that span 0 and all the values. */
function roundTicks(values: readonly number[]): [number, string][] {
  const least = values.reduce((a, b) => Math.min(a, b), 0)
  const most = values.reduce((a, b) => Math.max(a, b), least === 0 ? Number.MIN_VALUE : 0)
  const rough = (most - least > 1e-12 ? most - least : 1) / 5
  const power = 10 ** Math.floor(Math.log10(rough))
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10)
  const first = Math.floor(least / step)
  const count = Math.max(1, Math.ceil(most / step - 1e-9) - first) + 1
  return Array.from({ length: count }, (_, at) => [
    (first + at) * step,
    compact.format((first + at) * step),
  ])
}

function scale(
  ticks: NonNullable<Chart['xTicks']>,
  from: number,
  to: number,
): (value: number) => number {
  const values = ticks.map(([value]) => value)
  const [least, most] = [Math.min(...values), Math.max(...values)]
  return (value) => from + (to - from) * (most === least ? 0.5 : (value - least) / (most - least))
}

export function drawChart({ title, xLabel, xTicks: given, joined, series }: Chart): string {
  const points = series.flatMap((line) => line.points)
  const xTicks = given ?? roundTicks(points.map(({ x }) => x))
  const yTicks = roundTicks(points.flatMap(({ y, low = y, high = y }) => [low, high]))
  const margin = given ? 40 : 0
  const [xOf, yOf] = [scale(xTicks, LEFT + margin, RIGHT - margin), scale(yTicks, BOTTOM, TOP)]
  const grid = yTicks.map(
    ([y, label]) =>
      element('path', {
        d: `M${LEFT} ${yOf(y).toFixed(1)}H${RIGHT}`,
        stroke: y === 0 ? '#8791a1' : '#e3e6ec',
      }) + text(label, LEFT - 6, yOf(y) + 4, 'end'),
  )
  let freeFrom = -Infinity
  const xLabels = xTicks.flatMap(([x, label]) => {
    const shown = shorten(
      label,
      Math.max(8, Math.floor(60 / Math.min(xTicks.length, X_LABELS_MAX))),
    )
    const halfWidth = shown.length * 3.3
    if (xOf(x) - halfWidth < freeFrom) return []
    freeFrom = xOf(x) + halfWidth + 4
    return text(shown, xOf(x), BOTTOM + 17, 'middle')
  })
  const legend = series.some(({ label }) => label !== '')
  const lines = series.map(({ label, points: own }, at) => {
    const colour = COLOURS[at % COLOURS.length] as string
    const dash = DASHES[Math.floor(at / COLOURS.length) % DASHES.length] as string
    const pen = { stroke: colour, fill: 'none', 'stroke-width': 1.8, 'stroke-dasharray': dash }
    // Side by side, so that error bars do not hide one another.
    const shift = given ? (at - (series.length - 1) / 2) * Math.min(6, 30 / series.length) : 0
    const place = (x: number, y: number): string =>
      `${(xOf(x) + shift).toFixed(1)} ${yOf(y).toFixed(1)}`
    const path =
      joined && own.length > 1
        ? element('path', { d: `M${own.map(({ x, y }) => place(x, y)).join('L')}`, ...pen })
        : ''
    const marks = own.map(({ x, y, low, high, note }) => {
      if (note === undefined) return ''
      const bar =
        low === undefined || high === undefined
          ? ''
          : element('path', {
              class: 'interval',
              d: `M${place(x, low)}m-4 0h8m-4 0L${place(x, high)}m-4 0h8`,
              stroke: colour,
            })
      return (
        bar +
        element(
          'circle',
          { cx: xOf(x) + shift, cy: yOf(y), r: 3.5, fill: colour },
          element('title', {}, escapeHtml(note)),
        )
      )
    })
    const y = LEGEND_TOP + 16 * at
    const key =
      element('path', { d: `M${LEFT} ${y - 4}h22`, ...pen }) +
      text(shorten(label, 60), LEFT + 28, y, 'start')
    return path + marks.join('') + (legend ? key : '')
  })
  const height = LEGEND_TOP + 16 * (legend ? series.length : 0) - 6
  const frame = {
    xmlns: 'http://www.w3.org/2000/svg',
    role: 'img',
    viewBox: `0 0 ${WIDTH} ${height}`,
    fill: '#1b2230',
    'font-family': 'system-ui, sans-serif',
    'font-size': 11,
  }
  return element(
    'svg',
    frame,
    [
      element('title', {}, escapeHtml(title)),
      element('rect', { width: WIDTH, height, fill: '#fff' }),
      text(shorten(title, 64), LEFT, 18, 'start', 'bold'),
      text(shorten(xLabel, 64), (LEFT + RIGHT) / 2, BOTTOM + 35, 'middle'),
      ...grid,
      ...xLabels,
      ...lines,
    ].join(''),
  )
}
