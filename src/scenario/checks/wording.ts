import { formatPath, formatValue } from '../../base/text.js'
import { findDifference, valueKey } from '../../codec/value.js'

const NAMED_MAX = 8
const VALUE_CHARACTERS_MAX = 200

/** The first few items, and how many more there are. */
export function listSome(items: readonly string[]): string {
  const more = items.length > NAMED_MAX ? ` and ${items.length - NAMED_MAX} more` : ''
  return items.slice(0, NAMED_MAX).join(', ') + more
}

export function quoted(names: Iterable<string>): string {
  return [...names].map((name) => `"${name}"`).join(', ')
}

/** `1 call`, `2 calls`. */
export function counting(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

function shorten(text: string): string {
  return text.length > VALUE_CHARACTERS_MAX ? `${text.slice(0, VALUE_CHARACTERS_MAX)}...` : text
}

export function brief(value: unknown): string {
  return shorten(formatValue(value))
}

/** What one node holds. */
export interface Holding {
  readonly node: string
  readonly value: unknown
}

function exactly(value: unknown): string {
  return value instanceof Uint8Array ? `0x${Buffer.from(value).toString('hex')}` : valueKey(value)
}

/** Two unequal values side by side. Where they print alike, it adds the part that differs. */
export function contrast(one: Holding, other: Holding): string {
  const sides = `${one.node} has ${brief(one.value)}, but ${other.node} has ${brief(other.value)}`
  if (brief(one.value) !== brief(other.value)) return sides
  const path = findDifference(one.value, other.value) ?? []
  const parts = [one, other].map(({ value }) =>
    shorten(exactly(path.reduce((holder, key) => Reflect.get(holder as object, key), value))),
  )
  return `${sides} (${path.length > 0 ? `at ${formatPath(path)}, ` : ''}${parts.join(' against ')})`
}
