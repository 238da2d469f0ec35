import { join, relative, resolve, sep } from 'node:path'
import { writeTextFile } from '../base/files.js'
import { counting, firstLine } from '../base/text.js'
import { escapeHtml as text, htmlPage } from '../report/html.js'
import type { Coverage } from './coverage.js'
import { SearchFileError, writeJsonFile } from './json-file.js'
import { describePlan } from './plans/describe-fault.js'
import type { Finding, SearchResult } from './result.js'
import { describeGaps, describeInputs, describeLearning } from './summary.js'
import { describeShrinking, headline } from './summary.js'

const STYLE = `
:root { color-scheme: light dark; --faint: #6b7280; --line: #8884; --accent: #3b74d9 }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2rem } h3 { margin: 0 0 .25rem }
.pass { color: #1a8f4c } .fail, .error, .never { color: #d63a3a } .inconclusive { color: #b57a0a }
.faint { color: var(--faint) } text { fill: var(--faint); font-size: 12px }
article { border: 1px solid var(--line); border-radius: 6px; padding: 1rem; margin: 1rem 0 }
pre { white-space: pre-wrap; background: #8881; padding: .5rem .75rem; border-radius: 4px }
.tables { display: grid; grid-template-columns: repeat(auto-fill, minmax(18rem, 1fr)); gap: 1.5rem; align-items: start }
table { border-collapse: collapse; width: 100% } caption { text-align: left; font-weight: 600 }
td { border-top: 1px solid var(--line); padding: .15rem .25rem } td + td { text-align: right; white-space: nowrap }
meter { width: 5rem } svg { width: 100%; height: auto }
polyline { fill: none; stroke: var(--accent); stroke-width: 2 } path { fill: none; stroke: var(--line) }
line { stroke: #d63a3a; stroke-dasharray: 4 }
`

const CAPTIONS: Record<keyof Coverage, string> = {
  faults: 'Planned faults that fired',
  ways: 'Ways of drawing plans',
  ownFaults: "The scenario's own faults",
  sometimes: 'Situations to reach',
  messageTypes: 'Message types',
  observations: 'Observations',
}

const list = (items: readonly string[]): string =>
  `<ul>${items.map((item) => `<li>${text(item)}</li>`).join('')}</ul>`

const titled = (title: string, body: string, shown: boolean): string =>
  shown ? `<h2>${title}</h2>\n${body}` : ''

function renderFinding(finding: Finding, out: string): string {
  const { symptom, runs, firstRun, reason, plan, status, report, planFile, repeat } = finding
  const link = (label: string, path: string | null): string[] => {
    if (path === null) return []
    const href = relative(out, path).split(sep).map(encodeURIComponent).join('/')
    return [`<a href="./${text(href)}">${label}</a>`]
  }
  const lines = (all: readonly string[]): string =>
    all.length > 0 ? `<pre>${all.map(text).join('\n')}</pre>` : ''
  return `<article>
<h3 class="fail">${text(symptom)}</h3>
<p class="faint">${counting(runs, 'run')}, from run ${firstRun} on; ${text(describeShrinking(finding))}</p>
<p>${text(firstLine(reason))}</p>
${list(describePlan(plan))}${lines(status)}${lines(repeat === null ? [] : [repeat])}
<p>${[...link('Report', report), ...link('Plan', planFile)].join(' · ')}</p>
</article>`
}

function renderTable(caption: string, counts: Record<string, number>, runs: number): string {
  const rows = Object.entries(counts)
    .sort((a, b) => b[1] - a[1])
    .map(([name, count]) => {
      const share =
        count === 0 ? 'never' : `${count} <meter max="${runs}" value="${count}"></meter>`
      return `<tr${count === 0 ? ' class="never"' : ''}><td>${text(name)}</td><td>${share}</td></tr>`
    })
  return rows.length > 0 ? `<table><caption>${caption}</caption>${rows.join('')}</table>` : ''
}

function renderCurve(result: SearchResult): string {
  const { behaviours, findings, runs: allRuns } = result
  const [runs = 1, total = 1] = behaviours.at(-1) ?? []
  const x = (share: number): string => (60 + 820 * share).toFixed(1)
  const points = behaviours.map(
    ([at, seen]) => `${x(at / runs)},${(190 - (180 * seen) / (total || 1)).toFixed(1)}`,
  )
  const marks = findings.map(({ symptom, firstRun }) => {
    const at = x(Math.min(1, (firstRun + 1) / allRuns))
    return `<line x1="${at}" x2="${at}" y1="10" y2="190"><title>${text(symptom)}</title></line>`
  })
  const learning = text(describeLearning(result) ?? '')
  return `<p>${learning}. While the curve still rises, a longer search may find more.${marks.length > 0 ? ' A dashed line marks where a symptom first showed.' : ''}</p>
<svg viewBox="0 0 900 215" role="img" aria-label="${learning}">
<path d="M60 10V190H880"/><polyline points="60,190 ${points.join(' ')}"/>${marks.join('')}
<text x="54" y="16" text-anchor="end">${total}</text><text x="54" y="194" text-anchor="end">0</text>
<text x="880" y="208" text-anchor="end">${counting(runs, 'run')}</text>
</svg>`
}

function render(result: SearchResult, out: string): string {
  const { verdict, scenario, reason, findings, coverage, untried, notes, runs, behaviours } = result
  const gaps = describeGaps(result)
  const tables = Object.entries(CAPTIONS).map(([group, caption]) =>
    renderTable(caption, coverage[group as keyof Coverage], runs),
  )
  const body = `<h1><span class="${verdict}">${verdict.toUpperCase()}</span> ${text(scenario)}</h1>
<p class="faint">${text(describeInputs(result))}</p>
<p><strong>${text(reason)}.</strong> ${text(headline(result))}</p>
${titled('Findings', findings.map((each) => renderFinding(each, out)).join('\n'), findings.length > 0)}
${titled('Never seen', list(gaps), gaps.length > 0)}
${titled('Not tried', list(untried), untried.length > 0)}
${titled('New behaviour', renderCurve(result), behaviours.length > 0)}
${titled('What was tried, in how many runs', `<div class="tables">${tables.join('\n')}</div>`, true)}
${titled('Notes', list(notes), notes.length > 0)}`
  return htmlPage({ title: `${verdict.toUpperCase()} search of ${scenario}`, style: STYLE, body })
}

/**
 * Writes `result.json` and the page `search.html`, if there is a folder for them. A pass of another
 * strategy than `auto` leaves only its result.
 */
export function writeResult(given: SearchResult, out: string | undefined): SearchResult {
  const paged = given.search.strategy === 'auto' || given.verdict !== 'pass'
  const result = { ...given, page: out !== undefined && paged ? resolve(out, 'search.html') : null }
  if (out === undefined) return result
  writeJsonFile(join(out, 'result.json'), result)
  if (result.page !== null)
    writeTextFile(result.page, render(result, resolve(out)), SearchFileError)
  return result
}
