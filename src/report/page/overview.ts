import { MARKS, type Activity } from '../model.js'
import { html, svg, time } from './dom.js'

const HEIGHT = 40

export interface Overview {
  readonly element: HTMLElement
  /** Marks the stretch of time that the diagram shows. */
  show(fromMs: number, toMs: number): void
}

/** Every event of the run, to scale in time, whether or not the page holds it. */
export function createOverview(
  { slices, sliceMs }: Activity,
  onPick: (timeMs: number) => void,
): Overview {
  const highest = slices.reduce((most, { all }) => Math.max(most, all), 1)
  const bars = slices.flatMap((slice, x) => {
    // By square root, and never thinner than a line, so that one forgery in a flood still shows.
    const total = Math.sqrt(slice.all / highest) * (HEIGHT - 2)
    let y = HEIGHT
    const bar = (tone: string, height: number): SVGElement =>
      svg('rect', { class: tone, x: x + 0.1, y: (y -= height), width: 0.8, height })
    const marked = MARKS.flatMap((mark) => {
      const count = slice[mark]
      return count ? [bar(mark, Math.max(3, (total * count) / slice.all))] : []
    })
    return [...marked, bar('plain', Math.max(0, total - (HEIGHT - y)))]
  })
  const frame = svg('rect', { class: 'frame', y: 0, height: HEIGHT })
  const viewBox = `0 0 ${Math.max(1, slices.length)} ${HEIGHT}`
  const strip = svg(
    'svg',
    { viewBox, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    frame,
    ...bars,
  )
  const lengthMs = slices.length * sliceMs
  strip.addEventListener('click', ({ clientX }) => {
    const { left, width } = strip.getBoundingClientRect()
    onPick(((clientX - left) / width) * lengthMs)
  })
  return {
    element: html(
      'div',
      { id: 'overview' },
      html('span', {}, 'whole run', html('small', {}, time(lengthMs))),
      strip,
    ),
    show(fromMs, toMs) {
      const first = Math.floor(fromMs / sliceMs)
      frame.setAttribute('x', String(first))
      frame.setAttribute('width', String(Math.floor(toMs / sliceMs) + 1 - first))
    },
  }
}
