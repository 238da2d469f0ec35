import { types } from 'node:util'
import type { Problem } from '../base/problem.js'
import { formatValue } from '../base/text.js'
import { sameValue } from './value.js'

type Fields = Readonly<Record<PropertyKey, unknown>>

const hasFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !types.isUint8Array(value)

const brief = (value: unknown): string =>
  (typeof value === 'string' ? `"${formatValue(value)}"` : formatValue(value)).slice(0, 60)

/**
 * What a schema would change on the way from a sender to a receiver. It may fill in a field that
 * was left out, and a message inside another may lose its `type`.
 */
export function findChange(
  sent: unknown,
  arrived: unknown,
  isType: (name: unknown) => boolean,
): Problem | undefined {
  if (sent === undefined) return undefined
  const alike =
    hasFields(sent) &&
    hasFields(arrived) &&
    Object.prototype.toString.call(sent) === Object.prototype.toString.call(arrived) &&
    (!Array.isArray(sent) || sent.length === arrived.length)
  if (!alike) {
    if (sameValue(sent, arrived)) return undefined
    const message = `${brief(sent)} would arrive as ${brief(arrived)}; send it in that form`
    return { path: [], message }
  }
  for (const key of Reflect.ownKeys({ ...sent, ...arrived })) {
    const own = Object.prototype.propertyIsEnumerable.call(sent, key)
    const step = Array.isArray(sent) && /^\d+$/.test(String(key)) ? Number(key) : String(key)
    if (!own && Array.isArray(sent))
      return { path: [step], message: 'it is a hole; fill it with null' }
    if (!own || sent[key] === undefined) continue
    if (!Object.hasOwn(arrived, key)) {
      if (key === 'type' && isType(sent[key])) continue
      return { path: [step], message: 'the schema has no such field, so it would be lost' }
    }
    const below = findChange(sent[key], arrived[key], isType)
    if (below) return { ...below, path: [step, ...below.path] }
  }
  return undefined
}
