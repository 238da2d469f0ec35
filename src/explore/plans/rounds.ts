import type { Message } from '../../codec/codec.js'
import type { Protocol } from '../../engine/protocol.js'
import { declared } from './declarations.js'

/** Reads the round of a message on a path, which is a link or all that one node sends. */
export type RoundReader = (path: string, message: Message) => number

/** A message with no round of its own belongs to the latest that its path has carried. */
export function createRoundReader(protocol: Protocol): RoundReader {
  const roundOf = declared(protocol, 'roundOf')
  const latest = new Map<string, number>()
  return (path, message) => {
    const round = roundOf(message) as number | undefined
    const before = latest.get(path) ?? 1
    if (round === undefined) return before
    if (round > before) latest.set(path, round)
    return round
  }
}
