import { closest, distance } from 'fastest-levenshtein'
import { ConfigError } from './errors.js'

const SHOWN_CHOICES_MAX = 12

/** The valid word that an unknown one may be a slip for. */
export function nearestWord(word: string, choices: readonly string[]): string | undefined {
  if (choices.length === 0) return undefined
  // Callers in JavaScript can pass anything as a word.
  const short = formatValue(word).slice(0, 200)
  const nearest = closest(short, choices)
  const near = distance(short.toLowerCase(), nearest.toLowerCase()) <= Math.max(2, short.length / 3)
  return near ? nearest : undefined
}

/** The end of an error message about an unknown word: the nearest valid one, or else the list. */
export function suggest(word: string, valid: Iterable<string>): string {
  const choices = [...valid]
  if (choices.length === 0) return 'there are none'
  const nearest = nearestWord(word, choices)
  if (nearest !== undefined) return `did you mean "${nearest}"?`
  const more = choices.length > SHOWN_CHOICES_MAX ? ', ...' : ''
  return `choose from ${choices.slice(0, SHOWN_CHOICES_MAX).join(', ')}${more}`
}

/** Refuses the first of the words that is not valid. `where` is what holds them, `what` their kind. */
export function checkKnown(
  where: string,
  what: string,
  words: readonly string[],
  valid: readonly string[],
): void {
  const at = words.findIndex((each) => !valid.includes(each))
  if (at < 0) return
  const word = formatValue(words[at])
  throw new ConfigError(`${where} names the unknown ${what} "${word}"; ${suggest(word, valid)}`)
}

/** Refuses an object with a key that is not among the known ones. */
export function checkKeys(where: string, object: object, known: readonly string[]): void {
  checkKnown(where, 'key', Object.keys(object), known)
}

/** For an object that may hold more than is needed: refuses only a slip for a key that it lacks. */
export function checkSlips(where: string, object: object, known: readonly string[]): void {
  const lacking = known.filter((key) => !(key in object))
  const slips = Object.keys(object).filter(
    (key) => !known.includes(key) && nearestWord(key, lacking),
  )
  checkKnown(where, 'key', slips, lacking)
}

/** Lists all the keys of a type. Leaving one out does not compile. */
export const keysOf = <T>(keys: Record<keyof T, 0>): string[] => Object.keys(keys)

/** The keys and positions that lead to a part of a value. */
export type Path = readonly (string | number)[]

export function formatPath(path: Path): string {
  return printable(path.join('.'))
}

/** `1 call`, `2 calls`. */
export function counting(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

export function quoted(names: Iterable<string>): string {
  return [...names].map((name) => `"${name}"`).join(', ')
}

/** The first few items, and how many more there are. */
export function listSome(
  items: readonly string[],
  most = 8,
  separator: ', ' | '; ' = ', ',
): string {
  const shown = items.slice(0, most).join(separator)
  if (items.length <= most) return shown
  return `${shown}${separator === ', ' ? ' ' : separator}and ${items.length - most} more`
}

export function truncate(text: string, charactersMax: number): string {
  return text.length > charactersMax ? `${text.slice(0, charactersMax)}...` : text
}

export const firstLine = (text: string): string => text.split('\n', 1)[0] ?? ''

/** Spells out control and direction characters, so that a peer's text cannot steer a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** A decoded value on one line, with bytes cut to their first four. */
export function formatValue(value: unknown): string {
  if (typeof value === 'number') return String(value)
  if (value instanceof Uint8Array) {
    return `0x${Buffer.from(value.subarray(0, 4)).toString('hex')}${value.length > 4 ? '..' : ''}`
  }
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`
  if (typeof value === 'object' && value !== null) {
    const fields = Object.entries(value).map(([key, field]) => `${key}: ${formatValue(field)}`)
    return printable(`{${fields.join(', ')}}`)
  }
  return printable(String(value))
}
