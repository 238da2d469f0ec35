import { sha256 } from '../base/hash.js'
import { printable } from '../base/text.js'

export function escapeHtml(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

interface Page {
  /** Plain text. The rest is written into the page as it is. */
  readonly title: string
  readonly style: string
  readonly body: string
  readonly script?: string
}

/** A whole page. Its policy lets it use its own style and script, and fetch nothing. */
export function htmlPage({ title, style, body, script }: Page): string {
  const allow = (source: string): string => `'sha256-${sha256(source).toString('base64')}'`
  const policy = [
    "default-src 'none'",
    ...(script === undefined ? [] : [`script-src ${allow(script)}`]),
    `style-src ${allow(style)}`,
    "base-uri 'none'",
    "form-action 'none'",
  ]
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)} - Turncoat</title>
<style>${style}</style>
</head>
<body>
${body}${script === undefined ? '' : `\n<script>${script}</script>`}
</body>
</html>
`
}
