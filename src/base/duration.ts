import { ConfigError } from './errors.js'

/** Milliseconds, or a number with a unit: `500ms`, `30s`, `2m`, `1h`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h'}`

const UNITS_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 }

/** A duration in milliseconds. It throws a `ConfigError` for what is no duration. */
export function toMs(duration: number | string): number {
  if (typeof duration === 'number') {
    if (duration >= 0 && Number.isFinite(duration)) return duration
  } else {
    const [, amount, unit = ''] = /^\s*(\d+(?:\.\d+)?)\s*(ms|s|m|h)\s*$/i.exec(duration) ?? []
    const unitMs = UNITS_MS[unit.toLowerCase()]
    if (unitMs !== undefined) return Number(amount) * unitMs
  }
  throw new ConfigError(`"${duration}" is not a duration; write one like 500ms, 30s or 2m`)
}

export function formatMs(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)}ms` : `${Number((ms / 1000).toFixed(1))}s`
}
