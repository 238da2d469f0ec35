import { levels, pino, type Logger } from 'pino'
import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'

/** A node's structured log, at the level that TURNCOAT_LOG names. */
export function createLogger(node: string, destination: { write(text: string): unknown }): Logger {
  const level = process.env.TURNCOAT_LOG?.trim().toLowerCase() || 'info'
  const known = [...Object.keys(levels.values), 'silent']
  if (!known.includes(level)) {
    throw new ConfigError(`TURNCOAT_LOG cannot be "${level}"; ${suggest(level, known)}`)
  }
  return pino({ level, base: { node } }, destination)
}
