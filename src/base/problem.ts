// Turns what a zod schema finds into plain words, for options in code and for users' files.
import type { z } from 'zod'
import { ConfigError } from './errors.js'
import { formatPath, formatValue, printable, suggest, type Path } from './text.js'
import { isThenable, sortOf } from './user-function.js'

/** Something wrong or doubtful in a user's settings, and the keys that lead to it. */
export interface Problem {
  readonly path: Path
  readonly message: string
}

export function describeProblem({ path, message }: Problem): string {
  return path.length === 0 ? message : `${formatPath(path)}: ${message}`
}

type Issue = z.core.$ZodIssue

const MUST = 'it must '
const KINDS: Readonly<Record<string, string>> = {
  int: 'a whole number',
  number: 'a number',
  string: 'text',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a set of keys and values',
  record: 'a set of keys and values',
}

function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, key) => (Object(value) as Record<string, unknown>)[key], root)
}

/** The message of an issue for which the schema has none of its own. */
function explain(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return `it must be ${KINDS[issue.expected] ?? issue.expected}`
    case 'invalid_value':
      return suggest(formatValue(issue.input), issue.values.map(String))
    case 'unrecognized_keys':
      return suggest(issue.keys[0] ?? '', Object.keys((issue.inst as z.ZodObject).shape))
    case 'invalid_union': {
      const { discriminator, options } = issue as { discriminator?: string; options?: unknown[] }
      if (discriminator === undefined || !options)
        return 'it fits none of the forms that it may have'
      return suggest(formatValue(valueAt(issue.input, [discriminator])), options.map(String))
    }
    case 'too_small':
      if (issue.origin === 'number' || issue.origin === 'int') {
        return `it must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}`
      }
      return issue.minimum > 1 ? `it needs ${issue.minimum} items` : 'it must not be empty'
    case 'too_big':
      if (issue.origin === 'number' || issue.origin === 'int') {
        return `it must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}`
      }
      return `its length is limited to ${issue.maximum}`
    default:
      return undefined
  }
}

/** Compiling schemas costs more than it saves, but in a search, which checks a setup for each run. */
const PARSES_BEFORE_COMPILING = 5000
let parses = 0

export function parsePlainly<T>(schema: z.ZodType<T>, input: unknown): z.ZodSafeParseResult<T> {
  // zod copies these and adds `async`, which on Node 20 is many times slower unless it is there.
  const settings = { error: explain, jitless: ++parses < PARSES_BEFORE_COMPILING, async: false }
  return schema.safeParse(input, settings)
}

/** A newer version explains unknown keys, and a misspelt key explains a missing one. */
function mainIssue({ issues }: z.ZodError, input: unknown): Issue {
  const versioned = valueAt(input, ['version']) !== undefined
  return (issues.find(({ path }) => versioned && path[0] === 'version') ??
    issues.find(({ code }) => code === 'unrecognized_keys') ??
    issues[0]) as Issue
}

function show(value: unknown): string {
  if (typeof value === 'string') return `"${printable(value.slice(0, 60))}"`
  if (typeof value === 'function' || isThenable(value)) return sortOf(value)
  return formatValue(value).slice(0, 60)
}

function problemInFile(issue: Issue, input: unknown, secret: boolean): Problem {
  const path = issue.path as Path
  const { code, message } = issue
  if (code === 'unrecognized_keys') {
    const [key = ''] = issue.keys
    // Between YAML's braces, `min: 0,5` is two keys.
    const hint = /^\d/.test(key) ? 'a comma ends a value, so write 0.5 or 1000' : message
    return { path: [...path, key], message: `unknown key; ${hint}` }
  }
  if (code === 'invalid_key') return { path, message: issue.issues[0]?.message ?? message }
  const value = valueAt(input, path)
  if (value === undefined) return { path, message: `it is missing; ${message}` }
  if (value === null) return { path, message: `it has no value; ${message}` }
  if (secret || typeof value === 'object') return { path, message }
  const wantsNumber = code === 'invalid_type' ? issue.expected === 'number' : path[0] === 'version'
  if (wantsNumber && typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value)) {
    return { path, message: `"${value}" is text; write the number without quotes` }
  }
  return { path, message: `${show(value)} is not valid; ${message}` }
}

/**
 * What a schema makes of the content of a file. `refuse` gets the problem that explains most, which
 * quotes the wrong value unless the file is `secret`.
 */
export function parseData<T>(
  schema: z.ZodType<T>,
  input: unknown,
  refuse: (problem: Problem) => never,
  { secret = false } = {},
): T {
  const parsed = parsePlainly(schema, input)
  if (parsed.success) return parsed.data
  return refuse(problemInFile(mainIssue(parsed.error, input), input, secret))
}

function sentenceAboutCode(where: string, issue: Issue, input: unknown): string {
  const path = issue.path as Path
  const { code, message } = issue
  const place = (at: Path): string => (at.length === 0 ? where : `"${formatPath(at)}" of ${where}`)
  const value = valueAt(input, path)
  if (code === 'unrecognized_keys') {
    return `${place(path)} names the unknown key ${show(issue.keys[0])}; ${message}`
  }
  const isChoice = code === 'invalid_value' || 'discriminator' in issue
  if (isChoice) return `unknown ${formatPath(path)} "${formatValue(value)}"; ${message}`
  if (value === undefined && typeof path.at(-1) === 'string') {
    return `${place(path.slice(0, -1))} needs "${path.at(-1)}"; ${message}`
  }
  if (!message.startsWith(MUST)) return `${place(path)}: ${message}`
  return `${place(path)} must ${message.slice(MUST.length)}, not ${show(value)}`
}

/**
 * Refuses options that a program gave, unless they fit the schema. `where` names them in the error,
 * as in `the hub`. A user's file runs without a type check, so types alone catch nothing.
 */
export function checkOptions(where: string, schema: z.ZodType, options: unknown): void {
  const { error } = parsePlainly(schema, options)
  if (error) throw new ConfigError(sentenceAboutCode(where, mainIssue(error, options), options))
}
