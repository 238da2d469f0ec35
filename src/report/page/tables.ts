import type { Call, Row, Traffic } from '../model.js'
import { button, card, classes, figure, html, time } from './dom.js'
import { eventLine } from './event-list.js'
import type { Explanation } from './causes.js'

/** Shows an event in the diagram. Undefined for one that the page does not hold. */
export type Opener = (index: number) => (() => void) | undefined

function table(heads: readonly string[], lines: readonly HTMLElement[]): HTMLElement {
  const head = html('tr', {}, ...heads.map((each) => html('th', {}, each)))
  const content = html('table', {}, html('thead', {}, head), html('tbody', {}, ...lines))
  return html('div', { class: 'sheet' }, content)
}

/** The event that a run went wrong at, below what led to it. */
export function causesCard(explanation: Explanation, opener: Opener): HTMLElement | false {
  const { breach, cited, touched, causes } = explanation
  const rows = [...new Set([...touched, ...causes])].sort((a, b) => a.index - b.index)
  if (!breach || rows.length < 2) return false
  const lines = rows.map((row) => {
    const state = { selected: false, cited: cited.has(row.index) }
    return eventLine(row, state, () => opener(row.index)?.())
  })
  const title = `What led to #${breach.index}`
  return card('story', title, html('div', { class: 'events' }, html('table', {}, ...lines)))
}

export function protocolsCard(
  { connections, protocols }: Traffic,
  find: (text: string) => void,
): HTMLElement | false {
  const lines = protocols.map(({ id, streams, resets, frames, bytes, touched }) =>
    html(
      'tr',
      {},
      html(
        'td',
        {},
        button({ class: 'link' }, () => find(id), id),
      ),
      ...[streams, resets, frames, bytes].map((value) => html('td', {}, figure(value))),
      html('td', { class: classes(touched > 0 && 'forged') }, figure(touched)),
    ),
  )
  const heads = ['Protocol', 'Streams', 'Reset', 'Frames', 'Bytes', 'Attacks']
  const title = `Streams, on ${figure(connections)} connections`
  return lines.length > 0 && card('protocols', title, table(heads, lines))
}

export function callsCard(calls: readonly Call[], opener: Opener): HTMLElement | false {
  const lines = calls.map(({ index, timeMs, node, text, outcome, failed, durationMs }) => {
    const open = opener(index)
    return html(
      'tr',
      {},
      html('td', {}, open ? button({ class: 'link' }, open, time(timeMs)) : time(timeMs)),
      html('td', {}, node),
      html('td', {}, text),
      html('td', { class: classes((failed ?? true) && 'bad') }, outcome ?? 'never answered'),
      html('td', {}, durationMs !== undefined && time(durationMs)),
    )
  })
  const heads = ['At', 'Node', 'Call', 'Result', 'Took']
  return lines.length > 0 && card('calls', 'Calls', table(heads, lines))
}

/** What the programs printed, in the run's time. It follows the event that is selected. */
export class Logs {
  readonly element: HTMLElement | false
  readonly #lines: (readonly [Row, HTMLElement])[]
  readonly #sheet: HTMLElement
  #selected: Row | undefined

  constructor(rows: readonly Row[], opener: Opener) {
    const logs = rows.filter(({ kind }) => kind === 'log').sort((a, b) => a.timeMs - b.timeMs)
    this.#lines = logs.map((row) => {
      const at = button({ class: 'link' }, () => opener(row.index)?.(), time(row.timeMs))
      const text = row.text.slice(row.lane.length + 1)
      return [row, html('tr', {}, ...[at, row.lane, text].map((cell) => html('td', {}, cell)))]
    })
    this.#sheet = table(
      ['At', 'Node', 'Line'],
      this.#lines.map(([, line]) => line),
    )
    const nodes = [...new Set(logs.map(({ lane }) => lane))].sort()
    const choice = html(
      'select',
      { 'aria-label': 'Whose log' },
      html('option', { value: '' }, 'Every node'),
      ...nodes.map((node) => html('option', { value: node }, node)),
    )
    choice.addEventListener('change', () => {
      for (const [{ lane }, line] of this.#lines) line.hidden = ![lane, ''].includes(choice.value)
      this.follow(this.#selected)
    })
    this.element = logs.length > 0 && card('logs', 'Logs', choice, this.#sheet)
  }

  /** Scrolls to the last line that was printed by the time of an event. */
  follow(selected: Row | undefined): void {
    this.#selected = selected
    const [, line] =
      this.#lines.find(([row]) => row === selected) ??
      this.#lines.findLast(
        ([row, { hidden }]) => !hidden && row.timeMs <= (selected?.timeMs ?? 0),
      ) ??
      []
    this.#sheet.querySelector('.selected')?.classList.remove('selected')
    line?.classList.add('selected')
    this.#sheet.scrollTop = (line?.offsetTop ?? 0) - this.#sheet.clientHeight * 0.7
  }
}
