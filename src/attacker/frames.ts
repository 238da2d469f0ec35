import { isDeepStrictEqual } from 'node:util'
import { equals } from 'uint8arrays/equals'
import type { Duration } from '../base/duration.js'
import { InvalidDictationError } from '../corrupt/errors.js'
import { FRAME_DIRECTIONS, type FrameDirection } from '../corrupt/gossip/frames.js'
import { checkUnchanged, checkWords } from './check-dictation.js'

// What attacks on gossip frames and on the frames of other streams have in common.

/** A rule that stays in force, across restarts too, until it is cancelled. */
export interface StandingOrder {
  cancel(): void
}

export type OneOrMany<T> = T | readonly T[]

/** The part of a watch that a filter's `direction` decides. */
export function directionsOf(
  direction: FrameDirection | undefined,
): Record<FrameDirection, boolean> {
  checkWords('direction', [direction], FRAME_DIRECTIONS)
  return { inbound: direction !== 'outbound', outbound: direction !== 'inbound' }
}

/** Carries out what a frame's handler decides. */
interface FrameActions<Given extends unknown[]> {
  decode(bytes: Uint8Array): { frame: unknown; malformed: boolean }
  pass(): void
  delay(duration: Duration): void
  replace(...given: Given): unknown
  /** The handler has ended, and did none of these. */
  drop(): void
}

/** The event for a frame's handler, and what to call with the handler's result once it has ended. */
export function catchFrame<Given extends unknown[]>(
  fields: object,
  original: Uint8Array,
  actions: FrameActions<Given>,
): { event: object; finish: (returned: unknown) => void } {
  // A copy, as a router gives the same bytes to other peers.
  const bytes = new Uint8Array(original)
  let acted = false
  const letGo = (call: string, extra: unknown): void => {
    const same =
      event.bytes instanceof Uint8Array &&
      equals(event.bytes, original) &&
      isDeepStrictEqual(event.frame, actions.decode(new Uint8Array(original)).frame)
    checkUnchanged(call, extra, same, 'event.replace(frame)')
    acted = true
  }
  const event = {
    ...fields,
    bytes,
    ...actions.decode(bytes),
    pass(extra?: unknown): void {
      letGo('event.pass()', extra)
      actions.pass()
    },
    delay(duration: Duration, extra?: unknown): void {
      letGo('event.delay(duration)', extra)
      actions.delay(duration)
    },
    replace(...given: Given): unknown {
      acted = true
      return actions.replace(...given)
    },
  }
  const finish = (returned: unknown): void => {
    if (acted) return
    if (returned instanceof Uint8Array && !equals(returned, original)) {
      throw new InvalidDictationError(
        'a handler returned bytes; send them with event.replace(bytes)',
      )
    }
    actions.drop()
  }
  return { event, finish }
}
