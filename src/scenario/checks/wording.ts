import { toHex } from '../../base/hex.js'
import { formatPath, formatValue, truncate } from '../../base/text.js'
import { findDifference, valueKey } from '../../codec/value.js'

const VALUE_CHARACTERS_MAX = 200

export function brief(value: unknown): string {
  return truncate(formatValue(value), VALUE_CHARACTERS_MAX)
}

/** What one node holds. */
export interface Holding {
  readonly node: string
  readonly value: unknown
}

function exactly(value: unknown): string {
  const text = value instanceof Uint8Array ? `0x${toHex(value)}` : valueKey(value)
  return truncate(text, VALUE_CHARACTERS_MAX)
}

/** Two unequal values side by side. Where they print alike, it adds the part that differs. */
export function contrast(one: Holding, other: Holding): string {
  const sides = `${one.node} has ${brief(one.value)}, but ${other.node} has ${brief(other.value)}`
  if (brief(one.value) !== brief(other.value)) return sides
  const path = findDifference(one.value, other.value) ?? []
  const parts = [one, other].map(({ value }) =>
    exactly(path.reduce((holder, key) => Reflect.get(holder as object, key), value)),
  )
  return `${sides} (${path.length > 0 ? `at ${formatPath(path)}, ` : ''}${parts.join(' against ')})`
}
