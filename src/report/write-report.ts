import { readFile, writeFile } from 'node:fs/promises'
import { ConfigError, errorText } from '../base/errors.js'
import { printable } from '../base/text.js'
import { escapeHtml, htmlPage } from './html.js'
import type { Report } from './model.js'
import { readReport } from './read-report.js'

// From the package's root, so that it is found from src/ as well as from dist/.
const PAGE = new URL('../../dist/report/page/', import.meta.url)

/** With no `<` in it, nothing can end the element that holds it. */
function embed(report: Report): string {
  const tamed = (_: string, value: unknown): unknown => {
    if (typeof value !== 'string') return value
    return value.includes('\n') ? value.split('\n').map(printable).join('\n') : printable(value)
  }
  return JSON.stringify(report, tamed).replaceAll('<', '\\u003c')
}

function render(report: Report, script: string, style: string): string {
  const { header, result } = report
  const title = `${result?.verdict.toUpperCase() ?? 'NO VERDICT'} ${header.scenario}`
  const body = `<noscript><h1>${escapeHtml(title)}</h1><p>${escapeHtml(result?.reason ?? report.warning ?? '')}</p><p>The rest of this report needs JavaScript.</p></noscript>
<script type="application/json" id="report">${embed(report)}</script>`
  return htmlPage({ title, style, body, script })
}

/** Writes one self-contained page about a trace. It resolves with why events may be missing, if they may. */
export async function writeReport(
  tracePath: string,
  htmlPath: string,
): Promise<{ warning?: string }> {
  const report = await readReport(tracePath)
  try {
    const script = await readFile(new URL('page.js', PAGE), 'utf8')
    const style = await readFile(new URL('page.css', PAGE), 'utf8')
    await writeFile(htmlPath, render(report, script, style))
  } catch (cause) {
    throw new ConfigError(`cannot write the report ${htmlPath}: ${errorText(cause)}`, { cause })
  }
  return { warning: report.warning }
}
