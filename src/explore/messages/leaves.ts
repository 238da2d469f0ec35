import type { Message } from '../../codec/codec.js'
import { openOpaque } from './opaque.js'

/** One plain value in a message or an observation. A list stands for itself and its last item. */
export interface Leaf {
  /** Its own key. */
  readonly name: string
  /** The keys that lead to it, with `*` for a place in a list. */
  readonly path: string
  readonly value: unknown
}

const DEPTH_MAX = 4
const LEAVES_MAX = 32
const TAG_NAME = /^(type|kind|phase|step|stage|tag|op|method)$/i
const TAG_VALUE = /^[\w -]{1,24}$/

/** The plain values in something, the shallowest first, also from inside JSON, CBOR and protobuf. */
export function leavesOf(root: unknown): Leaf[] {
  const leaves: Leaf[] = []
  const queue = [{ name: '', path: '', value: root, depth: 0 }]
  for (const { name, path, value: given, depth } of queue) {
    if (leaves.length >= LEAVES_MAX) break
    const value = openOpaque(given)?.content ?? given
    if (typeof value !== 'object' || value === null || value instanceof Uint8Array) {
      leaves.push({ name, path, value })
    } else if (Array.isArray(value)) {
      leaves.push({ name, path: `${path}[]`, value })
      if (value.length > 0)
        queue.push({ name, path: `${path}.*`, value: value.at(-1), depth: depth + 1 })
    } else if (depth < DEPTH_MAX) {
      for (const [key, inner] of Object.entries(value)) {
        if (key === 'signature' || (depth === 0 && key === 'type')) continue
        queue.push({
          name: key,
          path: depth ? `${path}.${key}` : key,
          value: inner,
          depth: depth + 1,
        })
      }
    }
  }
  return leaves
}

/**
 * A message's type, with the inner type after a slash where a field such as `kind` has one:
 * `vote/prevote`. Protocols that wrap a library often have one type for everything.
 */
export function fullTypeOf(message: Message, leaves = leavesOf(message)): string {
  const tag = leaves.find(
    ({ name, path, value }) =>
      typeof value === 'string' &&
      TAG_NAME.test(name) &&
      TAG_VALUE.test(value) &&
      path.split('.').length <= 2,
  )
  return tag ? `${message.type}/${tag.value as string}` : message.type
}
