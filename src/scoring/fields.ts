import { z } from 'zod'
import { toMs, type Duration } from '../base/duration.js'

const DAY_MS = 86_400_000
const DURATION = /^\s*\d+(\.\d+)?\s*([mM][sS]|[sSmMhH])\s*$/
const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]{0,47}$/u
const SWITCHES = new Map([
  ...['on', 'yes', 'true'].map((word) => [word, true] as const),
  ...['off', 'no', 'false'].map((word) => [word, false] as const),
])

const lowered = (value: unknown): unknown =>
  typeof value === 'string' ? value.trim().toLowerCase() : value

/** `500ms`, `30s` or `2m`. A bare number is refused, as its unit would be a guess; 0 needs none. */
export function durationField(minMs = 0): z.ZodType<Duration, Duration> {
  const error = 'write a duration with its unit, such as 500ms, 30s or 2m'
  const inRange = (text: string): boolean => toMs(text) >= minMs && toMs(text) <= 7 * DAY_MS
  const text = z
    .string({ error })
    .regex(DURATION, { error, abort: true })
    .refine(inRange, `it must be from ${minMs}ms to a week`)
  const field = z
    .preprocess((value) => (value === 0 ? '0s' : value), text)
    .meta({ accepts: { anyOf: [{ type: 'string', pattern: DURATION.source }, { const: 0 }] } })
  return field as unknown as z.ZodType<Duration, Duration>
}

/** `on` or `off`, and their usual synonyms. */
export function switchField(): z.ZodType<boolean, boolean | 'on' | 'off'> {
  const read = (value: unknown): unknown => SWITCHES.get(lowered(value) as string) ?? value
  const field = z
    .preprocess(read, z.boolean({ error: 'write on or off' }))
    .meta({ accepts: { enum: [true, false, ...SWITCHES.keys()] } })
  return field as unknown as z.ZodType<boolean, boolean | 'on' | 'off'>
}

/** One of a few words, in any letter case. */
export function wordField<const W extends string>(words: readonly W[]): z.ZodType<W, W> {
  return z.preprocess(lowered, z.enum(words)) as unknown as z.ZodType<W, W>
}

/** One name, or a list of them. */
export function namesField(): z.ZodType<string[], string | readonly string[]> {
  const name = { type: 'string' }
  const field = z
    .preprocess(
      (value) => (typeof value === 'string' ? [value] : value),
      z.array(z.string()).min(1),
    )
    .meta({ accepts: { anyOf: [name, { type: 'array', items: name, minItems: 1 }] } })
  return field as unknown as z.ZodType<string[], string | readonly string[]>
}

/** Things by name. They are sorted, as neither YAML nor JSON promises to keep the order of keys. */
export function namedField<T extends z.ZodType>(item: T, max: number): z.ZodRecord<z.ZodString, T> {
  const name = z.string().regex(NAME, 'a name has up to 48 letters, digits, "-" and "_"')
  const sorted = <R extends object>(record: R): R =>
    Object.fromEntries(Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1))) as R
  return z
    .record(name, item)
    .refine((record) => Object.keys(record).length <= max, `the limit is ${max} entries`)
    .overwrite(sorted)
}
