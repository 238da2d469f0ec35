import { MARKS, type Mark, type Report, type Row } from '../model.js'
import { Diagram, shapeOf } from './diagram.js'
import { button, card, figure, html, svg } from './dom.js'
import { EventList } from './event-list.js'
import { layOut } from './layout.js'
import { createOverview, type Overview } from './overview.js'
import { highlights, type Explanation } from './causes.js'

/** A run with a breach and more events than this opens on its highlights. */
const BUSY_ROWS = 150
// As in the style sheet, since the diagram is laid out before the page is.
const PAGE_WIDTH_MAX = 1480
const BESIDE_DIAGRAM = 225

const MARK_HELP: Readonly<Record<Mark, string>> = {
  forged: 'invented or rewritten by an attacker or a rule',
  dropped: 'thrown away by a rule, an attacker or a node',
  delayed: 'held back by a rule or an attacker',
  rerouted: 'sent to other targets, or twice',
  defence: 'a report, ban or other sanction',
  down: 'a crash, pause, reset or error',
}

/** The diagram and the list below it, which show the same events and share one selection. */
export class Explorer {
  readonly element: HTMLElement
  readonly #report: Report
  readonly #cited: ReadonlySet<number>
  readonly #highlights: readonly Row[]
  readonly #overview: Overview
  readonly #list = new EventList((index) => this.select(index))
  readonly #frame = html('div')
  readonly #focus = html('input', { type: 'checkbox' })
  readonly #search = html('input', {
    type: 'search',
    placeholder: 'Find: node, type, text',
    'aria-label': 'Find events',
  })
  readonly #found = html('span', { class: 'faint', role: 'status' })
  #diagram: Diagram
  #selected: Row | undefined
  /** Told of each event that is selected. */
  onSelect: (row: Row | undefined) => void = () => undefined

  constructor(report: Report, explanation: Explanation) {
    const { rows, markCounts, eventCount } = report
    this.#report = report
    this.#cited = explanation.cited
    this.#highlights = highlights(rows, explanation)
    const keys = MARKS.filter((mark) => markCounts[mark] > 0).map((mark) => this.#legendKey(mark))
    this.#focus.checked =
      explanation.breach !== undefined && keys.length > 0 && rows.length > BUSY_ROWS
    this.#diagram = this.#createDiagram()
    this.#overview = createOverview(report.activity, (timeMs) => {
      const shown = this.#diagram.rows
      this.#select(shown.find((row) => row.timeMs >= timeMs) ?? shown.at(-1))
    })
    const ordinary = rows.length - this.#highlights.length
    const held = `${figure(rows.length)} of ${figure(eventCount)} events`
    const toolbar = html(
      'div',
      { class: 'toolbar' },
      ...keys,
      this.#highlights.length > 0 &&
        html('label', {}, this.#focus, `Hide ${figure(ordinary)} ordinary events`),
      html('span', { class: 'spacer' }),
      rows.length < eventCount && html('a', { href: '#omissions', class: 'faint' }, held),
      this.#found,
      this.#search,
    )
    this.element = card(
      'messages',
      'Messages',
      toolbar,
      this.#overview.element,
      this.#frame,
      this.#list.element,
    )
    this.#listen()
  }

  has(index: number): boolean {
    return this.#report.rows.some((row) => row.index === index)
  }

  select(index: number): void {
    const row = this.#report.rows.find((each) => each.index === index)
    if (row && this.#focus.checked && !this.#highlights.includes(row)) this.#focus.click()
    this.#select(row)
  }

  /** Opens on the event at which the run went wrong, or else on the first that stands out. */
  selectFirst({ breach }: Explanation): void {
    this.#select(breach ?? this.#diagram.rows.find((row) => row.mark))
  }

  /** Searches for a text, and goes to the next event that has it. */
  find(text: string): void {
    this.#search.value = text
    this.#search.dispatchEvent(new Event('input'))
    this.#step(this.#matcher(), false)
  }

  #createDiagram(): Diagram {
    const { header, rows } = this.#report
    const shown = this.#focus.checked ? this.#highlights : rows
    const room = Math.min(innerWidth, PAGE_WIDTH_MAX) - BESIDE_DIAGRAM
    const layout = layOut({ header, rows: shown }, this.#cited, room)
    const diagram = new Diagram(layout, (index) => this.select(index))
    diagram.scroller.addEventListener('scroll', () => this.#draw())
    this.#frame.replaceChildren(diagram.element)
    return diagram
  }

  #listen(): void {
    new ResizeObserver(() => this.#draw()).observe(this.#frame)
    this.#frame.addEventListener('keydown', (event) => {
      if (event.key !== 'ArrowLeft' && event.key !== 'ArrowRight') return
      event.preventDefault()
      this.#step(this.#matcher(), event.key === 'ArrowLeft')
    })
    this.#focus.addEventListener('change', () => {
      this.#diagram = this.#createDiagram()
      this.#select(this.#selected)
    })
    this.#search.addEventListener('input', () => {
      if (this.#focus.checked) this.#focus.click()
      const count = this.#diagram.rows.filter(this.#matcher()).length
      this.#found.textContent = this.#search.value
        ? `${figure(count)} found; Enter for the next`
        : ''
      this.#draw()
    })
    this.#search.addEventListener('keydown', ({ key, shiftKey }) => {
      if (key === 'Enter') this.#step(this.#matcher(), shiftKey)
    })
  }

  #legendKey(mark: Mark): HTMLElement {
    const count = figure(this.#report.markCounts[mark])
    const kind = mark === 'defence' ? mark : 'fault'
    const shape = svg('path', { class: 'shape', d: `M8 8${shapeOf({ kind, mark })}` })
    return button(
      { class: `key ${mark}`, title: `${count} ${MARK_HELP[mark]}. Click for the next.` },
      () => this.#step((row) => row.mark === mark, false),
      svg('svg', { width: 16, height: 16, class: `event ${mark}` }, shape),
      mark,
      html('b', {}, count),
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
    const rows = backwards ? this.#diagram.rows.toReversed() : this.#diagram.rows
    const at = this.#selected ? rows.indexOf(this.#selected) + 1 : 0
    const next = [...rows.slice(at), ...rows.slice(0, at)].find(matches)
    if (next) this.#select(next)
  }

  #select(row: Row | undefined): void {
    this.#selected = row
    this.onSelect(row)
    this.#diagram.reveal(row)
    this.#draw()
  }

  #draw(): void {
    const emphasis = { selected: this.#selected, cited: this.#cited, matches: this.#matcher() }
    const { visible } = this.#diagram
    this.#diagram.draw(emphasis)
    this.#list.draw(visible, emphasis)
    this.#overview.show(visible[0]?.timeMs ?? 0, visible.at(-1)?.timeMs ?? 0)
  }
}
