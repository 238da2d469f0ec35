import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { z } from 'zod'
import { ConfigError, errorText } from '../base/errors.js'
import { readUserFile } from '../scenario/load/user-file.js'

/** A plan, schedule or result file that cannot be used as it is, or cannot be written. */
export class SearchFileError extends ConfigError {}

const SEARCH_FILE_BYTES_MAX = 64 * 1024 * 1024

/** The schema of a format's `version`, with a complaint that says what to do. */
export function versionField<const Version extends number>(known: Version): z.ZodLiteral<Version> {
  return z.literal(known, {
    error: ({ input }) =>
      typeof input === 'number' && input > known
        ? `${input} is newer than ${known}, the last that this Turncoat reads; upgrade it`
        : `expected ${known}`,
  })
}

function parseJson(path: string, text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (cause) {
    const why = errorText(cause).replace(
      / (in JSON )?at position (\d+).*/s,
      (_, __, at: string) => {
        return ` on line ${text.slice(0, Number(at)).split('\n').length}`
      },
    )
    throw new SearchFileError(`${path} is not valid JSON: ${why.replace(/\s+/g, ' ')}`, { cause })
  }
}

export function readJsonFile<T>(path: string, what: string, schema: z.ZodType<T>): T {
  const parsed = schema.safeParse(parseJson(path, readUserFile(path, SEARCH_FILE_BYTES_MAX)))
  if (parsed.success) return parsed.data
  const { issues } = parsed.error
  // A newer version explains every other complaint.
  const issue = issues.find((each) => each.path.join() === 'version') ?? issues[0]
  const where = issue?.path.length ? `${z.core.toDotPath(issue.path)}: ` : ''
  throw new SearchFileError(`${path} is not a ${what}: ${where}${issue?.message ?? ''}`)
}

export function writeJsonFile(path: string, value: unknown): void {
  try {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, `${JSON.stringify(value, null, 2)}\n`)
  } catch (cause) {
    throw new SearchFileError(`cannot write ${path}: ${errorText(cause)}`, { cause })
  }
}
