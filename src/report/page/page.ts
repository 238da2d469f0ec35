import type { Report } from '../model.js'
import { addCharts } from './charts.js'
import { card, html } from './dom.js'
import { Explorer } from './explorer.js'
import { longMetrics, summaryCards, verdictBanner, type Opener } from './summary.js'

const report = JSON.parse(document.getElementById('report')?.textContent ?? '') as Report
const { result, omissions, scoring } = report

const explorer = new Explorer(report)
const opener: Opener = (index) => {
  if (!explorer.has(index)) return undefined
  return () => {
    explorer.select(index)
    explorer.element.scrollIntoView({ block: 'nearest' })
  }
}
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
    result && summaryCards(result, opener),
    // An experiment is about its curves, and any other run about its messages.
    ...(scoring ? [charts, explorer.element] : [explorer.element, charts]),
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
explorer.selectFirst()
