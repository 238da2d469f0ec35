import { ConfigError } from './errors.js'
import { formatValue } from './text.js'

/** Milliseconds, or a number with a unit: `500ms`, `30s`, `2m`, `1h`. Units combine: `1m30s`. */
export type Duration = number | `${number}${Unit}` | `${number}${'h' | 'm' | 's'}${number}${string}`

type Unit = 'ms' | 's' | 'm' | 'h'

const UNITS_MS = [3_600_000, 60_000, 1000, 1]
const part = (unit: string): string => `(?:(\\d+(?:\\.\\d+)?)\\s*${unit}\\s*)?`

/** A duration as text: hours, minutes, seconds and milliseconds in that order, in either case. */
export const DURATION = new RegExp(
  `^\\s*(?=\\d)${['[hH]', '[mM]', '[sS]', '[mM][sS]'].map(part).join('')}$`,
)

/** A duration in milliseconds, or undefined for anything else. */
export function parseDuration(duration: unknown): number | undefined {
  if (typeof duration === 'number') {
    return duration >= 0 && Number.isFinite(duration) ? duration : undefined
  }
  const parts = typeof duration === 'string' ? DURATION.exec(duration) : null
  if (!parts) return undefined
  return UNITS_MS.reduce((sum, unitMs, at) => sum + Number(parts[at + 1] ?? 0) * unitMs, 0)
}

/** A duration in milliseconds. It throws a `ConfigError` for what is no duration. */
export function toMs(duration: number | string): number {
  const ms = parseDuration(duration)
  if (ms !== undefined) return ms
  const shown = formatValue(duration).slice(0, 60)
  throw new ConfigError(`"${shown}" is not a duration; write one like 500ms, 30s or 2m`)
}

export function formatMs(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)}ms` : `${Number((ms / 1000).toFixed(1))}s`
}

/** A duration that may be negative, such as `'-2s'`. */
export type Offset = Duration | `${'-' | '+'}${string}`

/** Like `parseDuration`, for one that may have a sign. */
export function parseOffset(offset: unknown): number | undefined {
  const size = typeof offset === 'number' ? Math.abs(offset) : offset
  const sizeMs = parseDuration(typeof size === 'string' ? size.replace(/^[+-]/, '') : size)
  return sizeMs && String(offset).startsWith('-') ? -sizeMs : sizeMs
}
