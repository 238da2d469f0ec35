import { ConfigError } from '../../base/errors.js'
import { formatValue } from '../../base/text.js'
import type { Message } from '../../codec/codec.js'
import type { Protocol, Round } from '../../engine/protocol.js'
import { leavesOf, type Leaf } from './leaves.js'

/** A round as a tuple, the most significant part first. */
export type Position = readonly number[]

export const toPosition = (round: Round): Position => (typeof round === 'number' ? [round] : round)

export function toRound(position: Position): number | number[] {
  return position.length === 1 ? (position[0] as number) : [...position]
}

export const formatRound = (round: Round): string =>
  typeof round === 'number' ? String(round) : round.join('.')

/** Orders by the parts that both have, so `[2]` is level with `[2, 0]` and with `[2, 1]`. */
export function comparePositions(one: Position, other: Position): number {
  for (let at = 0; at < one.length && at < other.length; at++) {
    if (one[at] !== other[at]) return (one[at] as number) - (other[at] as number)
  }
  return 0
}

/** The usual names of a position's parts, the most significant first. */
const ROUND_NAMES = [
  /^(epoch|era|height|slot|instance|h)$/i,
  /^(term|view|ballot|round|r)_?(id|no|num|number)?$/i,
  /^(seq|sequence)_?(no|num|number)?$/i,
]
export const isRoundName = (name: string): boolean => ROUND_NAMES.some((usual) => usual.test(name))

const NOT_A_ROUND = /id$|nonce|time|stamp|val|from|sender|node|index|count/i
const ROUND_MAX = 10_000

const isSmallInteger = ({ value }: Leaf): boolean =>
  Number.isInteger(value) && Math.abs(value as number) <= ROUND_MAX

/**
 * Which fields make up the round of a protocol that does not say. They have one of the usual names,
 * or else are the small whole numbers that most types of message share.
 */
export function guessRoundFields(samples: ReadonlyMap<string, readonly Leaf[]>): string[] {
  const shares = new Map<string, number>()
  for (const leaves of samples.values()) {
    for (const name of new Set(leaves.filter(isSmallInteger).map((leaf) => leaf.name))) {
      shares.set(name, (shares.get(name) ?? 0) + 1)
    }
  }
  const names = [...shares].sort((a, b) => b[1] - a[1]).map(([name]) => name)
  const usual = ROUND_NAMES.flatMap((pattern) => names.find((name) => pattern.test(name)) ?? [])
  if (usual.length > 0) return usual
  const common = (name: string): boolean => 2 * (shares.get(name) ?? 0) > samples.size
  return names.filter((name) => common(name) && !NOT_A_ROUND.test(name)).slice(0, 2)
}

function declaredPosition(protocol: Protocol, message: Message): Position | undefined {
  const round: unknown = protocol.roundOf?.(message)
  if (round === undefined || round === null) return undefined
  const position: unknown[] = Array.isArray(round) ? round : [round]
  if (position.length > 0 && position.every(Number.isInteger)) return position as number[]
  // `[message.height, message.round]` of a message that has only a height, or neither.
  const end = position.indexOf(undefined)
  if (end >= 0 && position.slice(0, end).every(Number.isInteger)) {
    return end > 0 ? (position.slice(0, end) as number[]) : undefined
  }
  throw new ConfigError(
    `roundOf of the protocol "${protocol.name}" gave ${formatValue(round)} for a "${message.type}"; ` +
      'return a whole number, a list of them, or undefined',
  )
}

/** A message's own round: what the protocol says, or else the values of these fields. */
export function positionOf(
  protocol: Protocol,
  roundFields: readonly string[] | undefined,
  message: Message,
  leaves?: readonly Leaf[],
): Position | undefined {
  if (protocol.roundOf) return declaredPosition(protocol, message)
  if (!roundFields?.length) return undefined
  const all = leaves ?? leavesOf(message)
  const position: number[] = []
  for (const field of roundFields) {
    const leaf = all.find((each) => each.name === field && isSmallInteger(each))
    if (!leaf) break
    position.push(leaf.value as number)
  }
  return position.length > 0 ? position : undefined
}

/** Reads the round of a message on a path, which is a link or all that one node sends. */
export type RoundReader = (path: string, message: Message) => Position

/** A message with no round of its own belongs to the latest that its path has carried. */
export function createRoundReader(
  protocol: Protocol,
  roundFields?: readonly string[],
  first: Position = [1],
): RoundReader {
  const latest = new Map<string, Position>()
  return (path, message) => {
    const position = positionOf(protocol, roundFields, message)
    const before = latest.get(path) ?? first
    if (position === undefined) return before
    if ((comparePositions(position, before) || position.length - before.length) > 0) {
      latest.set(path, position)
    }
    return position
  }
}
