import type { z } from 'zod'
import { formatValue, printable, suggest } from '../base/text.js'
import { experimentSchema, type Experiment } from './experiment.js'
import { ExperimentError, type Path, type Problem } from './problem.js'

type Issue = z.core.$ZodIssue

const KINDS: Readonly<Record<string, string>> = {
  int: 'a whole number',
  number: 'a number',
  string: 'text',
  array: 'a list',
  object: 'a set of keys and values',
  record: 'a set of keys and values',
}

/** Words for what the schema has none of its own for. */
function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type') return `it must be ${KINDS[issue.expected] ?? issue.expected}`
  if (issue.code === 'invalid_value')
    return suggest(formatValue(issue.input), issue.values.map(String))
  if (issue.code === 'unrecognized_keys') {
    const [key = ''] = issue.keys
    // Between braces, `min: 0,5` is two keys.
    if (/^\d/.test(key)) return 'unknown key; a comma ends a value, so write 0.5 or 1000'
    return `unknown key; ${suggest(key, Object.keys((issue.inst as z.ZodObject).shape))}`
  }
  if (issue.code === 'invalid_union' && 'options' in issue) {
    const { name } = issue.input as { name?: unknown }
    return suggest(formatValue(name), (issue.options as unknown[]).map(String))
  }
  if (issue.code === 'too_small' && issue.origin === 'number') {
    return `it must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}`
  }
  if (issue.code === 'too_big' && issue.origin === 'number') {
    return `it must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}`
  }
  if (issue.code === 'too_small') return 'it must not be empty'
  if (issue.code === 'too_big') return `its length is limited to ${issue.maximum}`
  return undefined
}

function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, key) => (Object(value) as Record<string, unknown>)[key], root)
}

function toProblem(issue: Issue, input: unknown): Problem {
  const path = issue.path as Path
  const { code, message } = issue
  if (code === 'unrecognized_keys') return { path: [...path, issue.keys[0] ?? ''], message }
  if (code === 'invalid_key') return { path, message: issue.issues[0]?.message ?? message }
  const value = valueAt(input, path)
  if (value === undefined) return { path, message: `it is missing; ${message}` }
  if (value === null) return { path, message: `it has no value; ${message}` }
  if (typeof value === 'object') return { path, message }
  const wantsNumber = code === 'invalid_type' ? issue.expected === 'number' : path[0] === 'version'
  if (wantsNumber && typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value)) {
    return { path, message: `"${value}" is text; write the number without quotes` }
  }
  const shown =
    typeof value === 'string' ? `"${printable(value.slice(0, 60))}"` : formatValue(value)
  return { path, message: `${shown} is not valid; ${message}` }
}

/** Checks the form of an experiment, and fills in its defaults. */
export function parseExperiment(input: unknown): Experiment {
  const parsed = experimentSchema.safeParse(input, { error: explain })
  if (parsed.success) return parsed.data
  const { issues } = parsed.error
  // A newer version explains unknown keys, and a misspelt key explains a missing one.
  const issue =
    issues.find(({ path }) => path[0] === 'version' && valueAt(input, ['version']) !== undefined) ??
    issues.find(({ code }) => code === 'unrecognized_keys') ??
    issues[0]
  throw new ExperimentError(toProblem(issue as Issue, input))
}
