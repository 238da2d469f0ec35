import type { Report } from '../model.js'
import { addCharts } from './charts.js'
import { card, html } from './dom.js'
import { Explorer } from './explorer.js'
import { explain } from './causes.js'
import { longMetrics, summaryCards, verdictBanner } from './summary.js'
import { callsCard, Logs, protocolsCard, causesCard, type Opener } from './tables.js'

const report = JSON.parse(document.getElementById('report')?.textContent ?? '') as Report
const { result, omissions, scoring, traffic } = report

const explanation = explain(report)
const explorer = new Explorer(report, explanation)
const opener: Opener = (index) => {
  if (!explorer.has(index)) return undefined
  return () => {
    explorer.select(index)
    explorer.element.scrollIntoView({ block: 'nearest' })
  }
}
const find = (text: string): void => {
  explorer.find(text)
  explorer.element.scrollIntoView({ block: 'nearest' })
}
const logs = new Logs(report.rows, opener)
explorer.onSelect = (row) => logs.follow(row)
const events = [
  causesCard(explanation, opener),
  explorer.element,
  logs.element,
  callsCard(traffic.calls, opener),
  protocolsCard(traffic, find),
]
const charts = html('div', { class: 'charts' })
const leftOut = omissions.map((sentence) => html('li', {}, sentence))
const everything = html(
  'p',
  { class: 'faint' },
  html('code', {}, 'turncoat trace'),
  ' prints every event.',
)

document.body.append(
  html(
    'main',
    {},
    verdictBanner(report),
    result && summaryCards(result, report.drops, opener),
    // An experiment is about its curves, and any other run about its messages.
    ...(scoring ? [charts, ...events] : [...events, charts]),
    result && longMetrics(result),
    leftOut.length > 0 && card('omissions', 'Left out', html('ul', {}, ...leftOut), everything),
    html(
      'footer',
      {},
      'Made by Turncoat',
      result && ` from the trace with digest ${result.traceDigest}`,
    ),
  ),
)
addCharts(charts, report)
explorer.selectFirst(explanation)
