import type { Protocol } from '../../engine/protocol.js'
import { messageIn } from '../../scenario/checks/run-info.js'
import type { TraceEvent } from '../../trace/types.js'
import { fullTypeOf, leavesOf, type Leaf } from '../messages/leaves.js'
import { positionOf, type Position } from '../messages/rounds.js'

/** One value in a message, reduced to what tells behaviours apart. */
export interface Field {
  /** Hashes of its own key, and of the way to it. */
  readonly name: number
  readonly path: number
  /**
   * A `token` matters only by what it equals, a `number` by whether it rises, and a `name` by whether
   * it is the sender's. A `shape` is all that there is to say: a flag, a null, or a list's length.
   */
  readonly sort: 'token' | 'number' | 'name' | 'shape'
  /** The number itself, or else a hash. */
  readonly value: number
}

/** A sent message or frame, as the search sees it. */
export interface Features {
  /** Equal for equal messages. */
  readonly id: number
  readonly type: string
  readonly typeHash: number
  readonly position: Position | undefined
  readonly fields: readonly Field[]
}

export function mix(hash: number, value: number): number {
  const mixed = Math.imul(hash ^ Math.imul(value + 1, 0x9e3779b1), 0x85ebca6b)
  return mixed ^ (mixed >>> 15)
}

export function hashText(text: string): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  return hash
}

const latin1 = ({ buffer, byteOffset, length }: Uint8Array): string =>
  Buffer.from(buffer, byteOffset, length).toString('latin1')

const VALUE_NAME = /val(ue)?$|digest|hash|^block$|cmd|command|payload|^v$/i
const COUNTER_MAX = 10_000

function reduce({ name, value }: Leaf, members: ReadonlySet<string>): [Field['sort'], number] {
  if (value instanceof Uint8Array && value.length > 0) return ['token', hashText(latin1(value))]
  if (typeof value === 'string' && value !== '' && value !== 'nil') {
    return [members.has(value) && !VALUE_NAME.test(name) ? 'name' : 'token', hashText(value)]
  }
  if (typeof value === 'number' || typeof value === 'bigint') {
    const counts = Math.abs(Number(value)) <= COUNTER_MAX && !VALUE_NAME.test(name)
    return counts ? ['number', Number(value)] : ['token', hashText(String(value))]
  }
  return ['shape', Array.isArray(value) ? 2 + Math.min(value.length, 2) : Number(value === true)]
}

export function fieldOf(leaf: Leaf, members: ReadonlySet<string>): Field {
  const [sort, value] = reduce(leaf, members)
  return { name: hashText(leaf.name), path: hashText(leaf.path), sort, value }
}

const CACHED_MAX = 5000
const CACHED_BYTES_MAX = 2048

/** Reads what nodes send. Most payloads come up in run after run, so it remembers them. */
export class FeatureReader {
  readonly #cache = new Map<string, Features>()

  read(
    event: TraceEvent,
    protocol: Protocol,
    roundFields: readonly string[] | undefined,
    members: ReadonlySet<string>,
  ): Features {
    const { kind, payload } = event
    const key = kind === 'send' && payload ? latin1(payload) : undefined
    const known = key === undefined ? undefined : this.#cache.get(key)
    if (known) return known
    const message = key === undefined ? undefined : messageIn(protocol, event)
    const leaves = message ? leavesOf(message) : []
    const type = message ? fullTypeOf(message, leaves) : (event.type ?? event.channel ?? '')
    const features = {
      id: hashText(key ?? `${type} ${event.value ?? ''}`),
      type,
      typeHash: hashText(type),
      position: message && positionOf(protocol, roundFields, message, leaves),
      fields: leaves.map((leaf) => fieldOf(leaf, members)),
    }
    if (this.#cache.size >= CACHED_MAX) this.#cache.clear()
    if (key !== undefined && key.length <= CACHED_BYTES_MAX) this.#cache.set(key, features)
    return features
  }
}
