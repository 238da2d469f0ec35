import { z } from 'zod'
import { ConfigError } from '../base/errors.js'
import { jsonText, writeTextFile } from '../base/files.js'
import { describeProblem, parseData, type Problem } from '../base/problem.js'
import { readJson } from '../scenario/load/json.js'
import { readUserFile } from '../scenario/load/user-file.js'

/** A plan, schedule or result file that cannot be used as it is, or cannot be written. */
export class SearchFileError extends ConfigError {}

const SEARCH_FILE_BYTES_MAX = 64 * 1024 * 1024

/** The schema of a format's `version`: any from 1 to the latest. Its complaint says what to do. */
export function versionField(latest: number): z.ZodType<number> {
  const known = Array.from({ length: latest }, (_, index) => index + 1)
  return z.literal(known, {
    error: ({ input }) =>
      typeof input === 'number' && input > latest
        ? `it is newer than ${latest}, the last that this Turncoat reads; upgrade it`
        : `write "version": ${latest}`,
  })
}

/** The content of a JSON file. An error gives the line of the mistake. */
export function readJsonFile<T>(path: string, what: string, schema: z.ZodType<T>): T {
  const refuseAt = (problem: Problem, line: number): never => {
    const aside =
      problem.path.length === 0 || problem.path[0] === 'format' ? ` (is it a ${what}?)` : ''
    throw new SearchFileError(`${path}:${line}: ${describeProblem(problem)}${aside}`)
  }
  const document = readJson(readUserFile(path, SEARCH_FILE_BYTES_MAX), refuseAt)
  return parseData(schema, document.value, (problem) =>
    refuseAt(problem, document.lineOf(problem.path)),
  )
}

export function writeJsonFile(path: string, value: unknown): void {
  writeTextFile(path, jsonText(value), SearchFileError)
}
