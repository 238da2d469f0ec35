import type { CheckResult, RunResult } from '../../trace/types.js'
import type { Report } from '../model.js'
import { button, card, classes, figure, html } from './dom.js'
import type { Opener } from './tables.js'

const LINKS_MAX = 12
const FACT_CHARACTERS_MAX = 60
/** More metrics than this would push the diagram and the charts off the screen. */
const METRICS_ON_TOP_MAX = 12

export function verdictBanner({ header, result, warning, eventCount }: Report): HTMLElement {
  const corrupt = header.nodes.filter((node) => node.corrupt).length
  const params = Object.entries(header.address?.params ?? {}).map(
    ([key, value]) => `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
  )
  const long = params.filter((param) => param.length > FACT_CHARACTERS_MAX)
  const facts = [
    header.runtime,
    result?.router && `${result.router} router`,
    result?.muxer,
    `seed ${header.seed}`,
    `${figure(header.nodes.length)} nodes, ${figure(corrupt)} corrupt`,
    `${figure(eventCount)} events`,
    ...params.filter((param) => !long.includes(param)),
  ]
  return html(
    'header',
    { class: classes('banner', result?.verdict ?? 'inconclusive') },
    html(
      'h1',
      {},
      html('span', { id: 'verdict' }, result?.verdict ?? 'no verdict'),
      ' ',
      header.scenario,
    ),
    html('p', { id: 'reason' }, result?.reason ?? 'The trace ends before the run does.'),
    warning && html('p', { id: 'warning' }, warning),
    html('ul', { class: 'facts' }, ...facts.map((fact) => fact && html('li', {}, fact))),
    result?.repeat
      ? html('code', { id: 'repeat', title: 'Repeats this run' }, result.repeat)
      : undefined,
    long.length > 0 &&
      html('details', {}, html('summary', {}, 'More parameters'), html('pre', {}, long.join('\n'))),
  )
}

function checkItem(
  { name, held, expected, inconclusive, reached, detail, events = [] }: CheckResult,
  opener: Opener,
): HTMLElement {
  const holding = reached === undefined ? 'held' : reached ? 'reached' : 'not reached'
  const state = inconclusive ? 'inconclusive' : held ? holding : 'broke'
  const tone = inconclusive || reached === false ? 'doubtful' : held ? 'good' : 'foreseen'
  const surprise = held ? ', but should break' : ', as expected'
  const links = events.slice(0, LINKS_MAX).map((index) => {
    const open = opener(index)
    return open ? button({ class: 'link' }, open, `#${index}`) : html('span', {}, `#${index}`)
  })
  const more = events.length > LINKS_MAX && `and ${figure(events.length - LINKS_MAX)} more`
  return html(
    'li',
    { class: held === expected ? tone : 'bad' },
    html(
      'div',
      { class: 'line' },
      html('b', {}, name),
      html('span', { class: 'state' }, state + (expected ? '' : surprise)),
    ),
    detail && html('p', { class: 'detail' }, detail),
    links.length > 0 && html('p', { class: 'links' }, 'Go to', ...links, more),
  )
}

function faultItem({ name, hits }: RunResult['faults'][number]): HTMLElement {
  const state =
    hits === 0 ? 'never fired' : hits === 1 ? 'fired once' : `fired ${figure(hits)} times`
  return html(
    'li',
    { class: hits === 0 ? 'doubtful' : 'plain' },
    html('div', { class: 'line' }, html('b', {}, name), html('span', { class: 'state' }, state)),
  )
}

function list(items: HTMLElement[], whenEmpty: string): HTMLElement {
  return items.length > 0
    ? html('ul', { class: 'items' }, ...items)
    : html('p', { class: 'faint' }, whenEmpty)
}

function figures(values: RunResult['metrics']): HTMLElement {
  const pairs = Object.entries(values).map(([name, value]) =>
    html('div', {}, html('dt', {}, name), html('dd', {}, figure(value))),
  )
  return html('dl', { class: 'figures' }, ...pairs)
}

/** The result's `dropped` leaves out what rules and attackers drop. The page has one count, of all. */
const metricsOf = ({ metrics }: RunResult): RunResult['metrics'] =>
  Object.fromEntries(Object.entries(metrics).filter(([name]) => name !== 'dropped'))

export function summaryCards(
  result: RunResult,
  drops: Report['drops'],
  opener: Opener,
): HTMLElement {
  const { checks, faults, diagnostics } = result
  const metrics = metricsOf(result)
  const few = Object.keys(metrics).length <= METRICS_ON_TOP_MAX
  const dropped = Object.values(drops).reduce((sum, count) => sum + count, 0)
  return html(
    'div',
    { class: 'summary' },
    card(
      'checks',
      'Checks',
      list(
        checks.map((check) => checkItem(check, opener)),
        'The scenario has none.',
      ),
    ),
    card(
      'faults',
      'Faults and attacks',
      list(faults.map(faultItem), 'The scenario has none.'),
      few && html('h2', {}, 'Metrics'),
      few && figures(metrics),
      dropped > 0 && html('h2', {}, `Dropped ${figure(dropped)}`),
      dropped > 0 && figures(drops),
    ),
    diagnostics.length > 0 &&
      card('diagnostics', 'Diagnostics', html('pre', {}, diagnostics.join('\n'))),
  )
}

/** The metrics, if they are too many for the summary. */
export function longMetrics(result: RunResult): HTMLElement | false {
  const metrics = metricsOf(result)
  return (
    Object.keys(metrics).length > METRICS_ON_TOP_MAX && card('metrics', 'Metrics', figures(metrics))
  )
}
