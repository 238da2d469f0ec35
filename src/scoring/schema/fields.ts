import { z } from 'zod'
import { DURATION, toMs, type Duration } from '../../base/duration.js'
import { parseQuantity } from '../../base/quantity.js'

const DAY_MS = 86_400_000
export const PLAIN_NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]{0,47}$/u
const NAME = z.string().regex(PLAIN_NAME, 'a name has up to 48 letters, digits, "-" and "_"')
/** For topics, which real networks name like `/eth2/6a95a1a9/beacon_block/ssz_snappy`. */
export const LONG_NAME = z
  .string()
  .regex(/^[^\s\p{C}]{1,200}$/u, 'a name has up to 200 characters, and no spaces')
const SWITCHES = new Map([
  ...['on', 'yes', 'true'].map((word) => [word, true] as const),
  ...['off', 'no', 'false'].map((word) => [word, false] as const),
])

const lowered = (value: unknown): unknown =>
  typeof value === 'string' ? value.trim().toLowerCase() : value

/** `500ms`, `30s` or `2m`. A bare number is refused, as its unit would be a guess; 0 needs none. */
export function durationField(minMs = 0): z.ZodType<Duration, Duration> {
  const error = 'write a duration with its unit, such as 500ms, 30s or 2m'
  const inRange = (text: string): boolean => toMs(text) >= minMs && toMs(text) <= 366 * DAY_MS
  const text = z
    .string({ error })
    .regex(DURATION, { error, abort: true })
    .refine(inRange, `it must be from ${minMs}ms to a year`)
  const field = z
    .preprocess(
      (value) =>
        value === 0
          ? '0s'
          : typeof value === 'string'
            ? value.replace(/(?<=\d)_(?=\d)/g, '')
            : value,
      text,
    )
    .meta({ accepts: { anyOf: [{ type: 'string', pattern: DURATION.source }, { const: 0 }] } })
  return field as unknown as z.ZodType<Duration, Duration>
}

/** A number of bytes, or of bytes a second, which may be written with its unit. */
export function quantityField(
  kind: 'size' | 'rate',
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): z.ZodType<number, number | string> {
  const error =
    kind === 'size'
      ? 'write a whole number of bytes, or a size such as 128KB or 1MiB'
      : 'write bytes a second, or a rate such as 50Mbps or 2MB/s'
  const number = kind === 'size' ? z.int({ error }) : z.number({ error })
  const read = (value: unknown): unknown =>
    typeof value === 'string' ? (parseQuantity(kind, value) ?? value) : value
  const field = z
    .preprocess(
      read,
      number.min(least, `it must be at least ${least}`).max(most, `it must be at most ${most}`),
    )
    .meta({ accepts: { anyOf: [{ type: 'number' }, { type: 'string', pattern: '^\\s*\\d' }] } })
  return field as unknown as z.ZodType<number, number | string>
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
export function namedField<T extends z.ZodType>(
  item: T,
  max: number,
  name = NAME,
): z.ZodRecord<z.ZodString, T> {
  const sorted = <R extends object>(record: R): R =>
    Object.fromEntries(Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1))) as R
  return z
    .record(name, item)
    .refine((record) => Object.keys(record).length <= max, `the limit is ${max} entries`)
    .overwrite(sorted)
}
