import colors from 'picocolors'
import { printable } from '../base/text.js'
import type { Paint } from '../scenario/summary.js'

function palette(stream: NodeJS.WriteStream): ReturnType<typeof colors.createColors> {
  const { NO_COLOR = '', TERM } = process.env
  return colors.createColors(stream.isTTY && NO_COLOR === '' && TERM !== 'dumb')
}

/** Colours for standard output, unless that is a pipe or NO_COLOR is set. */
export const paint: Paint = (tone, text) => {
  const { green, red, yellow, dim } = palette(process.stdout)
  return { good: green, bad: red, doubtful: yellow, faint: dim }[tone](text)
}

export function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(''))
}

/** JSON leaves some control characters as they are. Spelt out, they parse to the same value. */
export function printJson(value: unknown): void {
  printLines(JSON.stringify(value, null, 2).split('\n').map(printable))
}

export function printError(message: string): void {
  process.stderr.write(`${palette(process.stderr).red('error:')} ${printable(message)}\n`)
}

export function printWarning(message: string): void {
  process.stderr.write(`${palette(process.stderr).yellow('warning:')} ${printable(message)}\n`)
}

export interface ProgressLine {
  show(text: string): void
  clear(): void
}

/** One line on standard error that rewrites itself. It writes nothing unless that is a terminal. */
export function progressLine(): ProgressLine {
  const { stderr } = process
  const live = stderr.isTTY && process.env.TERM !== 'dumb'
  const write = (text: string): void => {
    if (live) stderr.write(`\r\x1b[K${printable(text).slice(0, (stderr.columns || 80) - 1)}`)
  }
  return { show: write, clear: () => write('') }
}

/** Aborts at the first Ctrl-C or SIGTERM, so that a command can clean up. A second one kills it. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController()
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.once(signal, () => controller.abort())
  return controller.signal
}
