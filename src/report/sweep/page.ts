import { escapeHtml, htmlPage } from '../html.js'
import { labelOf, mainMetrics, metricNames, settingsOf, valueOf } from './comparison.js'
import type { MeasuredRun, Setting, SweepRun } from './comparison.js'
import { latencyFigure, metricFigure, type Figure } from './figures.js'
import { formatEstimate } from './statistics.js'

const STYLE = `
body { margin: 0 auto; padding: 16px; max-width: 1320px; background: #f4f5f7; color: #1b2230; font: 14px/1.45 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 8px 0 } h2 { margin: 24px 0 8px; font-size: 17px }
a { color: #2563c9 }
.charts { display: grid; gap: 12px; grid-template-columns: repeat(auto-fill, minmax(min(380px, 100%), 1fr)) }
figure, .table { margin: 0; padding: 10px; background: #fff; border: 1px solid #e3e6ec; border-radius: 8px }
figcaption { color: #4a5568; font-size: 13px } figcaption a { margin-right: 12px; white-space: nowrap }
.table { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 4px 12px; text-align: right; white-space: nowrap; border-bottom: 1px solid #e3e6ec }
th:first-child, td:first-child { text-align: left } td:last-child { text-align: left; white-space: normal; min-width: 12em }
.pass { color: #177a45 } .fail, .error { color: #d12b2b } .inconclusive { color: #b56a00 }
`

const METHOD =
  'Each point is a mean over the seeds, and each bar its 95% confidence interval (Student’s t). ' +
  'A step is within the noise if the interval of its difference, with runs paired by seed, holds 0. ' +
  'Of the steps that change nothing, one in twenty will still seem to be beyond it.'

function download(name: string, type: string, content: string, label: string): string {
  const href = `data:${type};base64,${Buffer.from(content).toString('base64')}`
  return `<a download="${escapeHtml(name)}" href="${href}">${label}</a>`
}

function showFigures(figures: readonly Figure[]): string {
  const shown = figures.map(({ name, svg, csv, caption }) => {
    const links = [
      download(`${name}.svg`, 'image/svg+xml', svg, 'Save SVG'),
      download(`${name}.csv`, 'text/csv', csv, 'Save CSV'),
    ]
    const text = `<figcaption><p>${escapeHtml(caption)}</p>${links.join('')}</figcaption>`
    return `<figure data-name="${escapeHtml(name)}">${svg}${text}</figure>`
  })
  return `<div class="charts">${shown.join('\n')}</div>`
}

function showSettings(
  settings: readonly Setting[],
  names: readonly string[],
  all: readonly SweepRun[],
): string {
  const head = ['setting', ...names, 'runs'].map((name) => `<th>${escapeHtml(name)}</th>`)
  const rows = settings.map(({ set, metrics, runs }) => {
    const figures = names.map((name) => (metrics[name] ? formatEstimate(metrics[name]) : '-'))
    const links = runs.map((run) => {
      const { verdict, seed, reason } = run
      const href = `${all.indexOf(run) + 1}/report.html`
      return `<a class="${verdict}" href="${href}" title="${escapeHtml(`seed ${seed}: ${reason}`)}">${verdict}</a>`
    })
    const cells = [escapeHtml(labelOf(set) || 'all seeds'), ...figures, links.join(' ')]
    return `<tr>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr>`
  })
  return `<div class="table"><table><tr>${head.join('')}</tr>${rows.join('\n')}</table></div>`
}

/** One page about a sweep, with no script and nothing to fetch. `finding` is a sentence for its top. */
export function sweepPage(measured: readonly MeasuredRun[], finding?: string): string {
  const runs = measured.map(({ run }) => run)
  const settings = settingsOf(runs)
  const main = mainMetrics(runs)
  const others = metricNames(runs).filter((name) => !main.includes(name))
  const varies = (name: string): boolean => new Set(runs.map((run) => valueOf(run, name))).size > 1
  const figuresOf = (names: readonly string[]): Figure[] =>
    names.map((name) => metricFigure(settings, name))
  const latency = latencyFigure(measured)
  const constant = others
    .filter((name) => !varies(name))
    .map((name) => `${name} ${runs[0]?.metrics[name] ?? '-'}`)
  const warnings = [...new Set(runs.flatMap((run) => run.warnings ?? []))]
  const seeds = new Set(runs.map(({ seed }) => seed)).size
  const title = `Sweep of ${runs[0]?.scenario ?? 'nothing'}`
  const paragraph = (text: string | false | undefined): string =>
    text ? `<p>${escapeHtml(text)}</p>` : ''
  const body = `<h1>${escapeHtml(title)}</h1>
${paragraph(finding)}
${paragraph(seeds > 1 ? `${runs.length} runs, on ${seeds} seeds. ${METHOD}` : 'One seed cannot tell a difference from noise. For intervals, add --seed 1-20.')}
${warnings.map((warning) => `<p class="inconclusive">Warning: ${escapeHtml(warning)}</p>`).join('\n')}
${showSettings(settings, main, runs)}
<h2>Main figures</h2>
${showFigures([...figuresOf(main), ...(latency ? [latency] : [])])}
<h2>Other metrics</h2>
${showFigures(figuresOf(others.filter(varies)))}
${paragraph(constant.length > 0 && `The same in every run: ${constant.join(', ')}.`)}`
  return htmlPage({ title, style: STYLE, body })
}
