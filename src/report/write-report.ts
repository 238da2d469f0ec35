import { readFile, writeFile } from 'node:fs/promises'
import { ConfigError, errorText } from '../base/errors.js'
import { sha256 } from '../base/hash.js'
import { printable } from '../base/text.js'
import type { Report } from './model.js'
import { readReport } from './read-report.js'

// From the package's root, so that it is found from src/ as well as from dist/.
const PAGE = new URL('../../dist/report/page/', import.meta.url)

export function escapeHtml(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

/** With no `<` in it, nothing can end the element that holds it. */
function embed(report: Report): string {
  const tamed = (_: string, value: unknown): unknown =>
    typeof value === 'string' ? value.split('\n').map(printable).join('\n') : value
  return JSON.stringify(report, tamed).replaceAll('<', '\\u003c')
}

function render(report: Report, script: string, style: string): string {
  const { header, result } = report
  const allow = (source: string): string => `'sha256-${sha256(source).toString('base64')}'`
  const policy = [
    "default-src 'none'",
    `script-src ${allow(script)}`,
    `style-src ${allow(style)}`,
    "base-uri 'none'",
    "form-action 'none'",
  ]
  const title = escapeHtml(`${result?.verdict.toUpperCase() ?? 'NO VERDICT'} ${header.scenario}`)
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} - Turncoat</title>
<style>${style}</style>
</head>
<body>
<noscript><h1>${title}</h1><p>${escapeHtml(result?.reason ?? report.warning ?? '')}</p><p>The rest of this report needs JavaScript.</p></noscript>
<script type="application/json" id="report">${embed(report)}</script>
<script>${script}</script>
</body>
</html>
`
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
