// The schemas that options in code are made of. Check with `checkOptions`, from problem.ts.
import { z } from 'zod'
import { parseDuration } from './duration.js'
import { parsePlainly, type Problem } from './problem.js'
import { formatValue } from './text.js'
import { isThenable } from './user-function.js'

/** A field whose error says that it must be `wanted`. */
export function must(wanted: string, fits: (value: unknown) => boolean): z.ZodType {
  return z.custom(fits, `it must be ${wanted}`)
}

/** Unlike `z.number()`, it takes Infinity, which is how a program says "no limit". */
export function numeric(wanted: string, fits: (value: number) => boolean): z.ZodType {
  return must(wanted, (value) => typeof value === 'number' && fits(value))
}

export function whole(least: number, most = Infinity): z.ZodType {
  return numeric(
    `a whole number from ${least} ${most === Infinity ? 'up' : `to ${most}`}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  )
}

export function durationFrom(leastMs: number): z.ZodType {
  return z.custom((value) => (parseDuration(value) ?? -1) >= leastMs, {
    error: ({ input }) =>
      parseDuration(input) === undefined
        ? `"${formatValue(input)}" is not a duration; write one like 500ms, 30s or 2m`
        : `it must be a duration of ${leastMs}ms or more`,
  })
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export const isFunction = (value: unknown): boolean => typeof value === 'function'

export const anything = z.unknown()
export const amount = numeric('a number from 0 up', (value) => value >= 0)
export const positive = numeric('a number above 0', (value) => value > 0)
export const duration = durationFrom(0)
export const period = durationFrom(1)
export const flag = z.boolean()
export const text = z.string()
export const callback = must('a function', isFunction)
/** A function whose answer is needed at once. */
export const syncCallback = depending((value) =>
  isFunction(value) && Object.prototype.toString.call(value) !== '[object Function]'
    ? z.custom(() => false, 'it has to answer at once; remove "async" and "await" from it')
    : callback,
)
export const names = listOf('of names', (name) => typeof name === 'string')
export const seed = must('a number or text', (value) => ['number', 'string'].includes(typeof value))

/** A list whose items all fit. `wanted` follows "a list" in the error. */
export function listOf(wanted: string, fits: (item: unknown) => boolean): z.ZodType {
  return must(`a list ${wanted}`, (list) => Array.isArray(list) && Array.from(list).every(fits))
}

/** A field whose schema depends on its value. A union would not say which part is wrong. */
export function depending(schemaFor: (value: unknown) => z.ZodType): z.ZodType {
  return z.unknown().check(({ value, issues }) => {
    const schema = schemaFor(value)
    if (schema === anything) return
    const found = parsePlainly(schema, value).error?.issues ?? []
    issues.push(...(found as z.core.$ZodRawIssue[]))
  })
}

export function orFalse(schema: z.ZodType): z.ZodType {
  return depending((value) => (value === false ? anything : schema))
}

/** Adds rules that join several fields. They are looked at once each field is sound. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller says what the schema holds
export function withRules<T>(schema: z.ZodType, rules: (value: T) => Iterable<Problem>): z.ZodType {
  return schema.check(({ value, issues }) => {
    if (issues.length > 0) return
    for (const { path, message } of rules(value as T)) {
      issues.push({ code: 'custom', path: [...path], message, input: value })
    }
  })
}

/** A schema for each key of `T`. Leaving one out does not compile. */
export type Fields<T> = Readonly<Record<keyof T, z.ZodType>>

/** An object with no other keys than these, of which the `needed` may not be left out. */
export function options<T = Record<string, unknown>>(
  fields: Fields<NoInfer<T>>,
  ...needed: (keyof NoInfer<T> & string)[]
): z.ZodType {
  // Built only for what is wrong or unusual, as zod is slow to build it and tries every field.
  let schema: z.ZodType | undefined
  const build = (): z.ZodType => {
    const shape = Object.entries<z.ZodType>(fields).map(
      ([key, field]) =>
        [key, (needed as string[]).includes(key) ? field : field.optional()] as const,
    )
    return z.strictObject(Object.fromEntries(shape), {
      error: ({ code }) => (code === 'invalid_type' ? 'it must be an object' : undefined),
    })
  }
  return depending((value) => {
    if (isSoundLiteral(value, fields, needed)) return anything
    // A promise or a Map has no keys of its own, and would pass as empty.
    return isThenable(value) || value instanceof Map ? notPlain : (schema ??= build())
  })
}

/** Whether a value was written as `{ ... }`, and each field that it has is known and fits. */
function isSoundLiteral(
  value: unknown,
  fields: Readonly<Record<string, z.ZodType>>,
  needed: readonly string[],
): boolean {
  if (!isObject(value) || Reflect.getPrototypeOf(value) !== Object.prototype) return false
  for (const key of needed) if (value[key] === undefined) return false
  for (const key of Object.getOwnPropertyNames(value)) {
    if (!Object.hasOwn(fields, key)) return false
    const given = value[key]
    if (given !== undefined && !parsePlainly(fields[key] as z.ZodType, given).success) return false
  }
  return true
}

const notPlain = must('a plain object', () => false)
