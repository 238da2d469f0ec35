import type { Row } from '../model.js'
import { classes, html, svg, time } from './dom.js'
import { MINOR, type Layout, type Spot } from './layout.js'

const AXIS_HEIGHT = 26
const TICK_GAP = 110
const MARGIN = 200

/** Shapes differ as well as colours, so that the diagram can be read without them. */
const SHAPES = {
  dot: 'm-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0',
  cross: 'm-4-4l8 8m0-8l-8 8',
  diamond: 'm0-6l6 6l-6 6l-6-6z',
  triangle: 'm0-5.5l5.5 10h-11z',
  square: 'm-3.5-3.5h7v7h-7z',
  tick: 'm-0.75-4h1.5v8h-1.5z',
  bar: 'm-2-9h4v18h-4z',
}

export function shapeOf({ kind, mark }: Pick<Row, 'kind' | 'mark'>): string {
  if (mark === 'dropped') return SHAPES.cross
  if (mark === 'down' || kind === 'start' || kind === 'resume') return SHAPES.bar
  if (MINOR.includes(kind)) return SHAPES.tick
  if (kind === 'send' || kind === 'deliver' || kind === 'frame') return SHAPES.dot
  if (kind === 'attack' || kind === 'fault') return mark ? SHAPES.diamond : SHAPES.dot
  return mark === 'defence' ? SHAPES.triangle : SHAPES.square
}

export interface Emphasis {
  readonly selected: Row | undefined
  readonly cited: ReadonlySet<number>
  readonly matches: (row: Row) => boolean
}

/** A lane for each node, with messages between them. Only the part in view is ever drawn. */
export class Diagram {
  readonly element: HTMLElement
  readonly scroller: HTMLElement
  /** From left to right. */
  readonly rows: readonly Row[]
  readonly #layout: Layout
  readonly #laneHeight: number
  readonly #canvas: SVGSVGElement

  constructor(layout: Layout, onPick: (index: number) => void) {
    const { lanes, width } = layout
    this.#layout = layout
    this.rows = layout.spots.map(({ row }) => row)
    this.#laneHeight = lanes.length <= 6 ? 56 : lanes.length <= 10 ? 42 : 34
    const height = AXIS_HEIGHT + lanes.length * this.#laneHeight
    this.#canvas = svg('svg', { height, role: 'img', 'aria-label': 'Messages between nodes' })
    this.#canvas.addEventListener('click', ({ target }) => {
      const index = (target as Element).closest('[data-index]')?.getAttribute('data-index')
      if (index) onPick(Number(index))
    })
    const track = html('div', { class: 'track' }, this.#canvas)
    track.style.width = `${width}px`
    this.scroller = html('div', { class: 'scroller', tabindex: 0 }, track)
    const names = lanes.map(({ name, corrupt }) => {
      const label = html(
        'li',
        { class: classes(corrupt && 'corrupt'), title: name },
        html('span', {}, name),
        corrupt && html('small', {}, 'corrupt'),
      )
      label.style.height = `${this.#laneHeight}px`
      return label
    })
    this.element = html(
      'div',
      { id: 'diagram' },
      html('ul', { class: 'lanes' }, ...names),
      this.scroller,
    )
  }

  get visible(): Row[] {
    const { scrollLeft, clientWidth } = this.scroller
    const inView = ({ x }: Spot): boolean => x >= scrollLeft && x <= scrollLeft + clientWidth
    return this.#layout.spots.filter(inView).map(({ row }) => row)
  }

  /** Scrolls to an event unless it is well in view. What led up to it gets most of the room. */
  reveal(row: Row | undefined): void {
    const { scrollLeft, clientWidth } = this.scroller
    const x = this.#layout.spots.find((spot) => spot.row === row)?.x
    if (x !== undefined && (x < scrollLeft + 10 || x > scrollLeft + clientWidth - 80)) {
      this.scroller.scrollLeft = x - clientWidth * 0.8
    }
  }

  draw(emphasis: Emphasis): void {
    const { scrollLeft: left, clientWidth: width } = this.scroller
    const { lanes, spots } = this.#layout
    const near = spots.filter(({ x }) => x > left - MARGIN && x < left + width + MARGIN)
    const crossing = spots.filter(({ x, source }) => source && x > left && source.x < left + width)
    const backdrop = lanes.flatMap(({ corrupt }, lane) => {
      const y = this.#y(lane)
      const band = { x: left, y: y - this.#laneHeight / 2, width, height: this.#laneHeight }
      return [
        svg('rect', { ...band, class: classes('band', corrupt && 'corrupt') }),
        svg('path', { class: 'lifeline', d: `M${left} ${y}h${width}` }),
      ]
    })
    const height = this.#canvas.getAttribute('height') ?? ''
    this.#canvas.setAttribute('width', String(width))
    this.#canvas.setAttribute('viewBox', `${left} 0 ${width} ${height}`)
    const plainFirst = (a: Spot, b: Spot): number => Number(!!a.row.mark) - Number(!!b.row.mark)
    this.#canvas.replaceChildren(
      ...backdrop,
      ...this.#ticks(near, height),
      ...near
        .filter(({ row }) => row.skipped)
        .map(({ x }) => svg('path', { class: 'seam', d: `M${x - 6} ${AXIS_HEIGHT}V${height}` })),
      ...crossing.sort(plainFirst).map((spot) => this.#arrow(spot, emphasis)),
      ...near.sort(plainFirst).map((spot) => this.#marker(spot, emphasis)),
    )
  }

  #y(lane: number): number {
    return AXIS_HEIGHT + (lane + 0.5) * this.#laneHeight
  }

  #ticks(spots: readonly Spot[], height: string): SVGElement[] {
    let last: Spot | undefined
    return spots.flatMap((spot) => {
      const crowded = last && (spot.x < last.x + TICK_GAP || spot.row.timeMs === last.row.timeMs)
      if (crowded) return []
      last = spot
      return [
        svg('path', { class: 'tick', d: `M${spot.x} 6V${height}` }),
        svg('text', { class: 'time', x: spot.x + 4, y: 16 }, time(spot.row.timeMs)),
      ]
    })
  }

  #tone(row: Row, { selected, matches }: Emphasis): string {
    const related = row.messageId !== undefined && row.messageId === selected?.messageId
    return classes(row.mark, related && 'related', !matches(row) && 'dimmed')
  }

  #arrow({ row, lane, x, source }: Spot, emphasis: Emphasis): SVGElement {
    const d = `M${source?.x ?? x} ${this.#y(source?.lane ?? lane)}L${x} ${this.#y(lane)}`
    const tone = classes(row.kind === 'return' && 'span', this.#tone(row, emphasis))
    return svg('path', { d, class: `arrow ${tone}`, 'data-index': row.index })
  }

  #marker({ row, lane, x, captioned }: Spot, emphasis: Emphasis): SVGElement {
    const y = this.#y(lane)
    const [cited, selected] = [emphasis.cited.has(row.index), row === emphasis.selected]
    const tone = classes(
      'event',
      row.kind,
      row.kind === 'frame' && !row.leaves && 'deliver',
      this.#tone(row, emphasis),
      cited && 'cited',
      selected && 'selected',
    )
    return svg(
      'g',
      { class: tone, 'data-index': row.index },
      svg('title', {}, `#${row.index} ${time(row.timeMs)} ${row.kind} ${row.text}`),
      svg('circle', { class: 'halo', cx: x, cy: y, r: cited || selected ? 9 : 6 }),
      svg('path', { class: 'shape', d: `M${x} ${y}${shapeOf(row)}` }),
      captioned && svg('text', { x: x - 4, y: row.leaves ? y - 8 : y + 17 }, row.caption),
    )
  }
}
