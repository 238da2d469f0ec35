import { mkdirSync } from 'node:fs'
import { ConfigError, errorText } from '../../base/errors.js'

export function makeOutFolder(out: string): void {
  try {
    mkdirSync(out, { recursive: true })
  } catch (cause) {
    throw new ConfigError(`cannot make the output folder: ${errorText(cause)}`, { cause })
  }
}
