import { MARKS, type Mark, type Report, type Row } from '../model.js'
import { Diagram, shapeOf } from './diagram.js'
import { button, card, classes, figure, html, svg, time } from './dom.js'
import { layOut, type Spot } from './layout.js'
import { createOverview, type Overview } from './overview.js'

const LISTED_MAX = 400

const MARK_HELP: Readonly<Record<Mark, string>> = {
  forged: 'invented or rewritten by an attacker or a rule',
  dropped: 'thrown away by a rule, an attacker or a node',
  delayed: 'held back by a rule or an attacker',
  rerouted: 'sent to other targets, or twice',
  defence: 'a report, ban or other sanction',
  down: 'a crash, pause or error',
}

/** The diagram and the list below it, which show the same events and share one selection. */
export class Explorer {
  readonly element: HTMLElement
  readonly #spots: readonly Spot[]
  readonly #cited: ReadonlySet<number>
  readonly #diagram: Diagram
  readonly #overview: Overview
  readonly #list = html('tbody')
  readonly #listBox = html('div', { id: 'events' }, html('table', {}, this.#list))
  readonly #search = html('input', {
    type: 'search',
    placeholder: 'Find: node, type, text',
    'aria-label': 'Find events',
  })
  readonly #found = html('span', { class: 'faint', role: 'status' })
  #selected: Spot | undefined

  constructor(report: Report) {
    this.#cited = new Set(report.result?.checks.flatMap(({ events = [] }) => events))
    const layout = layOut(report, this.#cited)
    this.#spots = layout.spots
    this.#diagram = new Diagram(layout, (index) => this.select(index))
    this.#overview = createOverview(report.activity, (timeMs) => {
      this.#select(this.#spots.find(({ row }) => row.timeMs >= timeMs) ?? this.#spots.at(-1))
    })
    const keys = MARKS.filter((mark) => report.markCounts[mark] > 0).map((mark) =>
      this.#legendKey(mark, report.markCounts[mark]),
    )
    const partial = report.rows.length < report.eventCount
    const shown = html(
      'a',
      { href: '#omissions', class: 'faint' },
      `${figure(report.rows.length)} of ${figure(report.eventCount)} events`,
    )
    this.element = card(
      'messages',
      'Messages',
      html(
        'div',
        { class: 'toolbar' },
        ...keys,
        partial && shown,
        html('span', { class: 'spacer' }),
        this.#found,
        this.#search,
      ),
      this.#overview.element,
      this.#diagram.element,
      this.#listBox,
    )
    this.#listen()
  }

  has(index: number): boolean {
    return this.#spots.some(({ row }) => row.index === index)
  }

  select(index: number): void {
    this.#select(this.#spots.find(({ row }) => row.index === index))
  }

  /** Opens on the event that completed a breach, or else on the first that stands out. */
  selectFirst({ result }: Report): void {
    const broken = result?.checks.filter(({ events }) => events?.length) ?? []
    const index = (broken.find(({ expected }) => expected) ?? broken[0])?.events?.at(-1)
    this.#select(
      this.#spots.find(({ row }) => (index === undefined ? row.mark : row.index === index)),
    )
  }

  #listen(): void {
    const { scroller } = this.#diagram
    scroller.addEventListener('scroll', () => this.#draw())
    new ResizeObserver(() => this.#draw()).observe(scroller)
    scroller.addEventListener('keydown', (event) => {
      if (event.key !== 'ArrowLeft' && event.key !== 'ArrowRight') return
      event.preventDefault()
      this.#step(this.#matcher(), event.key === 'ArrowLeft')
    })
    this.#search.addEventListener('input', () => {
      const matches = this.#matcher()
      const count = this.#spots.filter(({ row }) => matches(row)).length
      this.#found.textContent = this.#search.value
        ? `${figure(count)} found; Enter for the next`
        : ''
      this.#draw()
    })
    this.#search.addEventListener('keydown', ({ key, shiftKey }) => {
      if (key === 'Enter') this.#step(this.#matcher(), shiftKey)
    })
  }

  #legendKey(mark: Mark, count: number): HTMLElement {
    const shape = svg('path', { class: 'shape', d: `M8 8${shapeOf({ kind: 'fault', mark })}` })
    return button(
      { class: `key ${mark}`, title: `Go to the next event: ${MARK_HELP[mark]}` },
      () => this.#step((row) => row.mark === mark, false),
      svg('svg', { width: 16, height: 16, class: `event ${mark}` }, shape),
      mark,
      html('b', {}, figure(count)),
    )
  }

  #matcher(): (row: Row) => boolean {
    const words = this.#search.value.toLowerCase().split(' ').filter(Boolean)
    if (words.length === 0) return () => true
    return ({ index, kind, mark = '', text }) => {
      const line = `#${index} ${kind} ${mark} ${text}`.toLowerCase()
      return words.every((word) => line.includes(word))
    }
  }

  /** Selects the next event that matches, going round at the end. */
  #step(matches: (row: Row) => boolean, backwards: boolean): void {
    const spots = backwards ? this.#spots.toReversed() : this.#spots
    const at = this.#selected ? spots.indexOf(this.#selected) + 1 : 0
    const next = [...spots.slice(at), ...spots.slice(0, at)].find(({ row }) => matches(row))
    if (next) this.#select(next)
  }

  #select(spot: Spot | undefined): void {
    this.#selected = spot
    if (spot) this.#diagram.reveal(spot)
    this.#draw()
    const line = this.#list.querySelector<HTMLElement>('.selected')
    const { scrollTop, clientHeight } = this.#listBox
    if (
      line &&
      (line.offsetTop < scrollTop || line.offsetTop + line.offsetHeight > scrollTop + clientHeight)
    ) {
      this.#listBox.scrollTop = line.offsetTop - clientHeight / 2
    }
  }

  #draw(): void {
    const matches = this.#matcher()
    const selected = this.#selected
    const { visible } = this.#diagram
    this.#diagram.draw({ selected: selected?.row, cited: this.#cited, matches })
    this.#overview.show(visible[0]?.row.timeMs ?? 0, visible.at(-1)?.row.timeMs ?? 0)
    const listed = visible.filter((spot) => spot === selected || matches(spot.row))
    const first = Math.max(0, (selected ? listed.indexOf(selected) : 0) - LISTED_MAX / 2)
    const lines = listed.slice(first, first + LISTED_MAX).map((spot) => this.#line(spot))
    const unlisted = listed.length - lines.length
    const note = html(
      'td',
      { colspan: 4, class: 'faint' },
      `${figure(unlisted)} more are in view. Select or find one to list it.`,
    )
    this.#list.replaceChildren(...lines, ...(unlisted > 0 ? [html('tr', {}, note)] : []))
  }

  #line(spot: Spot): HTMLElement {
    const { index, timeMs, kind, mark, text, latencyMs } = spot.row
    const cited = this.#cited.has(index)
    const line = html(
      'tr',
      {
        class: classes(mark, cited && 'cited', spot === this.#selected && 'selected'),
        'data-index': index,
      },
      html('td', {}, `#${index}`),
      html('td', {}, time(timeMs)),
      html('td', {}, kind),
      html(
        'td',
        {},
        cited && html('span', { class: 'tag breach' }, 'breaks a check'),
        mark && html('span', { class: `tag ${mark}` }, mark),
        text,
        latencyMs !== undefined && html('span', { class: 'faint' }, ` after ${time(latencyMs)}`),
      ),
    )
    // A drag across the text is for copying it, which drawing the list anew would undo.
    line.addEventListener('click', () => getSelection()?.isCollapsed && this.#select(spot))
    return line
  }
}
