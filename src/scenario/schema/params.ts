import type { z } from 'zod'
import { ConfigError } from '../../base/errors.js'
import { describeProblem } from '../../base/problem.js'
import { formatValue, suggest } from '../../base/text.js'
import { isPlainObject } from '../../codec/value.js'
import { readJson } from '../load/json.js'
import type { Scenario } from '../scenario.js'

const SWITCHES = new Map([
  ...['true', 'on', 'yes'].map((word) => [word, true] as const),
  ...['false', 'off', 'no'].map((word) => [word, false] as const),
])

/** What a word from the command line may stand for, the plainest reading first. */
function readings(key: string, value: unknown): unknown[] {
  if (typeof value !== 'string') return [value]
  const lower = value.trim().toLowerCase()
  const found: unknown[] = [value, lower]
  if (SWITCHES.has(lower)) found.push(SWITCHES.get(lower))
  try {
    found.push(JSON.parse(value))
  } catch {
    return found // It is only a word.
  }
  readJson(value, (problem) => {
    throw new ConfigError(`the value of "${key}": ${describeProblem(problem)}`)
  })
  return found
}

function complaint(value: unknown, { issues: [issue] }: z.ZodError): string {
  if (issue?.code !== 'invalid_value') return issue?.message ?? 'it is not valid'
  return suggest(String(value), issue.values.map(String))
}

/** Copies lists and plain objects. A function or an instance of a class is handed on as it is. */
function ownCopy(value: unknown): unknown {
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value)
  if (Array.isArray(value)) return value.map(ownCopy)
  if (!isPlainObject(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, ownCopy(field)]))
}

/** Checks given parameters against a scenario's, and fills in the defaults. */
export function resolveParams(
  { name, params = {} }: Scenario,
  given: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  const unknown = Object.keys(given).find((key) => !Object.hasOwn(params, key))
  if (unknown !== undefined) {
    const hint = suggest(unknown, Object.keys(params))
    throw new ConfigError(`the scenario "${name}" has no parameter "${unknown}"; ${hint}`)
  }
  const entries = Object.entries(params).map(([key, schema]) => {
    const value = given[key]
    const attempts = readings(key, value).map((reading) => schema.safeParse(reading))
    const good = attempts.find(({ success }) => success)
    // A copy, so that no run can change the caller's object, or the default, for the next.
    if (good) return [key, ownCopy(good.data)] as const
    if (value === undefined) throw new ConfigError(`the scenario "${name}" needs --set ${key}=...`)
    const why = complaint(value, attempts.at(-1)?.error as z.ZodError)
    throw new ConfigError(`"${formatValue(value)}" cannot be the ${key} of "${name}": ${why}`)
  })
  return Object.fromEntries(entries)
}
