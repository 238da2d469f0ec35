import { isDeepStrictEqual } from 'node:util'
import { toMs } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { checkKnown } from '../base/text.js'
import { refusePromise } from '../base/user-function.js'
import type { Codec } from '../codec/codec.js'
import { copyValue } from '../codec/value.js'
import type { Random } from '../engine/random.js'
import type { FaultEvent } from './event.js'
import type { Mangler, MangleResult } from './rule-data.js'

const RESULT_KEYS = ['event', 'delay', 'remangle']
const CHANGEABLE = ['message', 'request']

function checkResults(original: FaultEvent, results: unknown): readonly MangleResult[] {
  const hasEvent = (each?: Partial<MangleResult>): boolean => typeof each?.event === 'object'
  if (!Array.isArray(results) || !results.every(hasEvent)) {
    throw new ConfigError('its mangler must return a list such as [{ event }], or [] to drop')
  }
  for (const result of results as MangleResult[]) {
    checkKnown("its mangler's result", 'key', Object.keys(result), RESULT_KEYS)
    toMs(result.delay ?? 0)
    const fixed = Object.keys({ ...original, ...result.event }).find(
      (key) =>
        !CHANGEABLE.includes(key) && Reflect.get(result.event, key) !== Reflect.get(original, key),
    )
    if (fixed === undefined) continue
    throw new ConfigError(
      `its mangler changed the event's "${fixed}", which has no effect; ` +
        'return [{ event: { ...event, message } }]',
    )
  }
  return results as MangleResult[]
}

/**
 * Calls a user's mangler on a copy of the event, and copies what it returns, so that it never holds
 * an object that an engine holds. A result that it did not change has the original event.
 */
export function runMangler(
  mangler: Mangler,
  event: FaultEvent,
  random: Random,
  codec: Codec,
): readonly MangleResult[] {
  const given = copyValue(event)
  const results = checkResults(event, refusePromise('its mangler', mangler(given, random)))
  return results.map((result) => {
    const made = result.event
    if (made === given && isDeepStrictEqual(given, event)) return { ...result, event }
    if (made.kind !== 'message') return { ...result, event: copyValue(made) }
    return { ...result, event: { ...made, message: codec.decode(codec.encode(made.message)) } }
  })
}
