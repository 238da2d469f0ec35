import { formatValue, suggest } from '../base/text.js'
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
  if (typeof given !== 'object') {
    throw new InvalidDictationError(`${call} takes an object with ${known.join(', ')}`)
  }
  const odd = Object.keys(given).find((key) => !known.includes(key))
  if (odd !== undefined) {
    throw new InvalidDictationError(`${call} has no key "${odd}"; ${suggest(odd, known)}`)
  }
  const missing = needed.find((key) => (given as Record<string, unknown>)[key] === undefined)
  if (missing !== undefined) throw new InvalidDictationError(`${call} needs "${missing}"`)
}

/** One item or a list of them, as a new list. */
export function listOf<T>(items: T | readonly T[] | undefined): T[] {
  return items === undefined ? [] : ([items].flat() as T[])
}
