import type { Row } from '../model.js'
import type { Emphasis } from './diagram.js'
import { classes, figure, html, time } from './dom.js'

const LISTED_MAX = 400

/** Hashes are cut short, unless the line is selected, to leave room for the fields after them. */
const brief = (text: string): string => text.replace(/\b([0-9a-f]{8})[0-9a-f]{24,}/g, '$1..')

const note = (text: string): HTMLElement =>
  html('tr', { class: 'note' }, html('td', { colspan: 4 }, text))

/** The events that the diagram has in view, one a line. */
export class EventList {
  readonly #body = html('tbody')
  readonly element = html('div', { id: 'events', class: 'events' }, html('table', {}, this.#body))
  readonly #onPick: (index: number) => void

  constructor(onPick: (index: number) => void) {
    this.#onPick = onPick
  }

  draw(visible: readonly Row[], emphasis: Emphasis): void {
    const { selected, cited, matches } = emphasis
    const listed = visible.filter((row) => row === selected || matches(row))
    const first = Math.max(0, (selected ? listed.indexOf(selected) : 0) - LISTED_MAX / 2)
    const shown = listed.slice(first, first + LISTED_MAX)
    const lines = shown.flatMap((row) => [
      ...(row.skipped ? [note(`${figure(row.skipped)} events are left out here.`)] : []),
      eventLine(row, { cited: cited.has(row.index), selected: row === selected }, () =>
        this.#onPick(row.index),
      ),
    ])
    const unlisted = listed.length - shown.length
    if (unlisted > 0) {
      lines.push(note(`${figure(unlisted)} more are in view. Select or find one to list it.`))
    }
    const { scrollTop, clientHeight } = this.element
    this.#body.replaceChildren(...lines)
    const line = this.#body.querySelector<HTMLElement>('.selected')
    const top = line?.offsetTop ?? scrollTop
    const inView = top >= scrollTop && top + (line?.offsetHeight ?? 0) <= scrollTop + clientHeight
    this.element.scrollTop = inView ? scrollTop : top - clientHeight / 2
  }
}

/** An event as a row of a table. */
export function eventLine(
  { index, timeMs, kind, mark, text, latencyMs }: Row,
  { cited, selected }: { cited: boolean; selected: boolean },
  onPick: () => void,
): HTMLElement {
  const line = html(
    'tr',
    { class: classes(selected && 'selected'), 'data-index': index },
    html('td', {}, `#${index}`),
    html('td', {}, time(timeMs)),
    html('td', {}, kind),
    html(
      'td',
      {},
      cited && html('span', { class: 'tag breach' }, 'breaks a check'),
      mark && html('span', { class: `tag ${mark}` }, mark),
      selected ? text : brief(text),
      latencyMs !== undefined && html('span', { class: 'faint' }, ` after ${time(latencyMs)}`),
    ),
  )
  line.addEventListener('click', () => {
    // A drag across the text is for copying it, which drawing the list anew would undo.
    if (getSelection()?.isCollapsed !== false) onPick()
  })
  return line
}
