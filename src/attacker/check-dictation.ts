import { formatValue, suggest } from '../base/text.js'
import { sortOf } from '../base/user-function.js'
import { InvalidDictationError } from '../corrupt/errors.js'

// An attacker is run without a type check. A misspelt word that was ignored would turn its attack
// into another, which would still count as having fired.

/** Refuses the first word that is neither valid nor left out. */
export function checkWords(
  what: string,
  words: readonly unknown[],
  valid: readonly string[],
): void {
  for (const word of words) {
    if (word === undefined || valid.includes(word as string)) continue
    const text = formatValue(word)
    throw new InvalidDictationError(`unknown ${what} "${text}"; ${suggest(text, valid)}`)
  }
}

/** Refuses an argument that has a key beyond the `known`, or lacks one of the `needed`. */
export function checkArgument(
  call: string,
  given: object,
  known: readonly string[],
  needed: readonly string[] = [],
): void {
  const sort = ArrayBuffer.isView(given) ? 'bytes' : sortOf(given)
  if (sort !== 'an object') {
    const hint = sort === 'a promise' ? '; await it first' : ''
    const text = `${call} takes an object with ${known.join(', ')}, but got ${sort}${hint}`
    throw new InvalidDictationError(text)
  }
  const odd = Object.keys(given).find((key) => !known.includes(key))
  if (odd !== undefined) {
    throw new InvalidDictationError(`${call} has no key "${odd}"; ${suggest(odd, known)}`)
  }
  const missing = needed.find((key) => (given as Record<string, unknown>)[key] === undefined)
  if (missing !== undefined) throw new InvalidDictationError(`${call} needs "${missing}"`)
}

/** `pass` and `delay` send the original, so a change that came with them would be lost. */
export function checkUnchanged(call: string, extra: unknown, same: boolean, fix: string): void {
  // `promise.then(event.pass)` and the like hand over values that are no attempt at a change.
  const given = (typeof extra === 'object' && extra !== null) || typeof extra === 'string'
  if (same && !given) return
  const what = given ? 'takes no changes' : 'would discard what was edited in place'
  throw new InvalidDictationError(`${call} sends the original, and ${what}; write ${fix}`)
}

/** One item or a list of them, as a new list. */
export function listOf<T>(items: T | readonly T[] | undefined): T[] {
  return items === undefined ? [] : ([items].flat() as T[])
}

/** Like `listOf`, for a key that takes names. A function or a pattern would match nothing. */
export function namesOf<T extends string>(key: string, names: T | readonly T[] | undefined): T[] {
  const list = listOf(names)
  const at = list.findIndex((name: unknown) => typeof name !== 'string' || name === '')
  if (at < 0) return list
  const sort = list[at] === '' ? 'an empty name' : sortOf(list[at])
  throw new InvalidDictationError(`"${key}" takes a name or a list of names, but got ${sort}`)
}

/** Whether a filter has an empty list. That matches nothing, but a node would take it to match all. */
export function matchesNothing(...lists: unknown[]): boolean {
  return lists.some((items) => Array.isArray(items) && items.length === 0)
}

/** Refuses anything but bytes, and copies those, as the wire would. */
export function bytesOf(what: string, given: unknown): Uint8Array {
  if (given instanceof Uint8Array) return new Uint8Array(given)
  const hint = typeof given === 'string' ? '; write new TextEncoder().encode(text)' : ''
  throw new InvalidDictationError(`${what} must be a Uint8Array, but is ${sortOf(given)}${hint}`)
}
