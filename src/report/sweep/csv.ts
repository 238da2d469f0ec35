import { printable } from '../../base/text.js'

export type Cell = string | number | undefined

/**
 * A spreadsheet runs a cell that starts like a formula, so those get an apostrophe. So does what
 * follows a semicolon, where a spreadsheet in many countries starts a new cell.
 */
function csvCell(value: Cell): string {
  const text = String(value ?? '')
  if (/^(-?\d+(\.\d+)?(e[+-]?\d+)?)?$/.test(text)) return text
  const inert = printable(text).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert
}

/** The byte-order mark tells Excel that it is UTF-8. */
export function toCsv(rows: readonly (readonly Cell[])[]): string {
  return `\ufeff${rows.map((row) => `${row.map(csvCell).join(',')}\r\n`).join('')}`
}
