import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { ConfigError, errorText } from './errors.js'

/** The text of a JSON file that people may read. */
export const jsonText = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`

/** Writes a file at a path that the user chose, and makes its folder if need be. */
export function writeTextFile(path: string, text: string, Failure = ConfigError): void {
  try {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, text)
  } catch (cause) {
    throw new Failure(`cannot write ${path}: ${errorText(cause)}`, { cause })
  }
}
