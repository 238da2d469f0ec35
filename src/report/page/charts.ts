import uPlot from 'uplot'
import type { Latency, Line, Report, ScoreSplits, Scoring } from '../model.js'
import { card, figure, html } from './dom.js'

interface Series {
  readonly label: string
  readonly line: Line
  /** The name of a colour in the style sheet. */
  readonly tone: string
  readonly dash?: number[]
  readonly width?: number
}

interface Chart {
  readonly x: { readonly label: string; readonly unit: string; readonly values: readonly number[] }
  readonly unit?: string
  readonly scale?: uPlot.Scale
  readonly series: readonly Series[]
}

const HEIGHT = 230
// Close to linear around zero and logarithmic beyond: a score can be 0.1 or -16,000.
// eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- uPlot's enum exists only as a type
const SCORE_SCALE: uPlot.Scale = { distr: 4 }

const DECADES: uPlot.Axis = {
  splits(_, __, lowest, highest) {
    const decades = Array.from({ length: 12 }, (_, power) => 10 ** power)
    const all = [...decades.map((value) => -value).reverse(), 0, ...decades]
    return all.filter((value) => value >= lowest && value <= highest)
  },
  filter: (_, splits) => splits,
}

const TERMS: Readonly<Record<string, readonly [label: string, tone: string]>> = {
  p1: ['P1 time in mesh', 'good'],
  p2: ['P2 first deliveries', 'accent'],
  p3: ['P3 mesh deliveries', 'delayed'],
  p3b: ['P3b mesh failures', 'brown'],
  p4: ['P4 invalid messages', 'dropped'],
  cap: ['topic cap', 'faint'],
  p5: ['P5 application', 'defence'],
  p6: ['P6 shared address', 'pink'],
  p7: ['P7 behaviour', 'forged'],
}

function plot(box: HTMLElement, { x, unit = '', scale = {}, series }: Chart): () => void {
  const colour = (name: string) => () => getComputedStyle(box).getPropertyValue(`--${name}`)
  const show = (suffix: string) => (value: number | null) =>
    value === null ? '' : figure(value) + suffix
  const axis = (suffix: string): uPlot.Axis => ({
    stroke: colour('faint'),
    grid: { stroke: colour('rule'), width: 1 },
    ticks: { show: false },
    values: (_, splits) => splits.map(show(suffix)),
  })
  const drawn = series.filter(({ line }) => line.some((value) => value !== null))
  const options: uPlot.Options = {
    width: box.clientWidth,
    height: HEIGHT,
    padding: [12, 24, 0, 0],
    legend: { markers: { dash: (_, at) => (drawn[at - 1]?.dash ? 'dotted' : 'solid') } },
    scales: { x: { time: false }, y: scale },
    axes: [
      { ...axis(x.unit), size: 28 },
      { ...axis(unit), size: 64, ...(scale === SCORE_SCALE && DECADES) },
    ],
    series: [
      { label: x.label, value: (_, value) => show(x.unit)(value) },
      ...drawn.map(({ label, tone, dash, width = 2 }): uPlot.Series => ({
        label,
        dash,
        width,
        stroke: colour(tone),
        points: { show: x.values.length === 1 },
        value: (_, value) => show(unit)(value),
      })),
    ],
  }
  const chart = new uPlot(options, [[...x.values], ...drawn.map(({ line }) => [...line])], box)
  const observer = new ResizeObserver(() =>
    chart.setSize({ width: box.clientWidth, height: HEIGHT }),
  )
  observer.observe(box)
  return () => {
    observer.disconnect()
    chart.destroy()
  }
}

function addCard(
  parent: HTMLElement,
  id: string,
  title: string,
  note: string | HTMLElement,
): HTMLElement {
  const box = html('div', { class: 'plot' })
  parent.append(card(id, title, html('p', { class: 'faint' }, note), box))
  return box
}

function addSplit(parent: HTMLElement, x: Chart['x'], splits: readonly ScoreSplits[]): void {
  const lowest = ({ score }: ScoreSplits): number =>
    Math.min(...score.map((value) => value ?? Infinity))
  const sorted = splits.toSorted(
    (a, b) => Number(b.corrupt) - Number(a.corrupt) || lowest(a) - lowest(b),
  )
  const choices = sorted.map(({ observer, peer }) =>
    html('option', {}, `${peer}, as ${observer} sees it`),
  )
  const select = html('select', { 'aria-label': 'Whose score' }, ...choices)
  const box = addCard(parent, 'split', 'One score, term by term', select)
  let remove: (() => void) | undefined
  const draw = (): void => {
    const { score, terms } = sorted[select.selectedIndex] as ScoreSplits
    const parts = terms.map(({ name, line }) => {
      const [label, tone] = TERMS[name] ?? [name, 'faint']
      return { label, tone, line }
    })
    const total = { label: 'score', line: score, tone: 'text', dash: [3, 4], width: 1.5 }
    remove?.()
    remove = plot(box, { x, scale: SCORE_SCALE, series: [...parts, total] })
  }
  select.addEventListener('change', draw)
  draw()
}

function addScoring(parent: HTMLElement, scoring: Scoring, corruptShare: number): void {
  const x = { label: 'time', unit: ' s', values: scoring.timesMs.map((ms) => ms / 1000) }
  const level = (label: string, value: number, tone = 'faint'): Series => {
    return { label, tone, line: x.values.map(() => value), dash: [6, 4], width: 1 }
  }
  const thresholds = scoring.thresholds.map(({ name, value }, at) =>
    level(`${name} threshold`, value, ['faint', 'delayed', 'dropped'][at]),
  )
  plot(addCard(parent, 'scores', 'Peer scores', 'What honest nodes give their peers.'), {
    x,
    scale: SCORE_SCALE,
    series: [
      { label: 'honest mean', line: scoring.honestMean, tone: 'accent' },
      { label: 'honest lowest', line: scoring.honestLowest, tone: 'accent', dash: [2, 3] },
      { label: 'corrupt mean', line: scoring.corruptMean, tone: 'forged' },
      { label: 'corrupt highest', line: scoring.corruptHighest, tone: 'forged', dash: [2, 3] },
      ...thresholds,
    ],
  })
  if (scoring.splits.length > 0) addSplit(parent, x, scoring.splits)
  if (corruptShare === 0) return
  const line = scoring.meshShare.map((share) => share && share * 100)
  plot(
    addCard(
      parent,
      'mesh',
      'Mesh share',
      "The places in honest nodes' meshes that corrupt nodes hold.",
    ),
    {
      x,
      unit: '%',
      scale: { range: [0, 100] },
      series: [
        { label: 'of mesh places', line, tone: 'forged' },
        level('of all nodes', corruptShare * 100),
      ],
    },
  )
}

function addLatency(parent: HTMLElement, { count, percentiles }: Latency): void {
  const named = percentiles.filter(([percent]) => [50, 90, 99, 100].includes(percent))
  const figures = named.map(
    ([percent, ms]) => `${percent === 100 ? 'max' : `p${percent}`} ${figure(ms)} ms`,
  )
  const note = `${figure(count)} deliveries between honest nodes, to within 1%: ${figures.join(', ')}.`
  plot(addCard(parent, 'latency', 'Latency', note), {
    x: { label: 'percentile', unit: '%', values: percentiles.map(([percent]) => percent) },
    unit: ' ms',
    scale: { range: (_, __, highest) => [0, highest * 1.05 || 1] },
    series: [{ label: 'latency', line: percentiles.map(([, ms]) => ms), tone: 'accent' }],
  })
}

/** `parent` must be in the document, as a chart takes its width from there. */
export function addCharts(parent: HTMLElement, { header, scoring, latency }: Report): void {
  const corruptShare = header.nodes.filter(({ corrupt }) => corrupt).length / header.nodes.length
  if (scoring) addScoring(parent, scoring, corruptShare)
  if (latency) addLatency(parent, latency)
}
