import { distance } from 'fastest-levenshtein'
import { ConfigError } from './errors.js'

// Users' files run without a type check, so what they hand in is checked where it is used.

/** Whether `await` would wait for it. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function'
}

/** The sort of a value, for an error that says what was given: `a string`, `nothing`. */
export function sortOf(value: unknown): string {
  if (value === undefined) return 'nothing'
  if (value === null || typeof value === 'boolean') return String(value)
  if (isThenable(value)) return 'a promise'
  if (Array.isArray(value)) return 'an array'
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`
}

/** Refuses anything but a function. `example` shows one, such as `(event) => event.node === 'a'`. */
export function checkFunction(what: string, value: unknown, example?: string): void {
  if (typeof value === 'function') return
  const such = example === undefined ? '' : `, such as ${example}`
  throw new ConfigError(`${what} must be a function${such}, but it is ${sortOf(value)}`)
}

/** Returns what the function called `what` returned, unless that is a promise or a generator. */
export function refusePromise<T>(what: string, returned: T): T {
  if (typeof returned !== 'object' || returned === null) return returned
  if (isThenable(returned)) {
    // Left alone, its rejection would be reported a second time, and blamed on someone else.
    returned.then(undefined, () => undefined)
    throw new ConfigError(
      `${what} returned a promise, but must answer at once; remove "async" and "await" from it`,
    )
  }
  if (Object.prototype.toString.call(returned).endsWith('Generator]')) {
    throw new ConfigError(`${what} returned a generator, which never ran; remove the "*" from it`)
  }
  return returned
}

/** A predicate's answer, as `Array.filter` counts it. A promise is refused, as it is always truthy. */
export function isMatch(what: string, returned: unknown): boolean {
  return Boolean(refusePromise(what, returned))
}

/** The names of an object's methods, its class's among them. No getter is called. */
function methodNames(object: object): string[] {
  const names: string[] = []
  let layer: object | null = object
  for (; layer && layer !== Object.prototype; layer = Reflect.getPrototypeOf(layer)) {
    for (const name of Object.getOwnPropertyNames(layer)) {
      const value: unknown = Object.getOwnPropertyDescriptor(layer, name)?.value
      if (typeof value === 'function' && name !== 'constructor') names.push(name)
    }
  }
  return names
}

const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, '')
const stem = (name: string): string => plain(name).replace(/^(on|handle)/, '')
const letters = (name: string): string => [...new Set(name)].sort().join('')

function isNearMiss(name: string, known: string): boolean {
  if (name.startsWith('_')) return false
  if (stem(name) === stem(known)) return true
  const [given, wanted] = [plain(name), plain(known)]
  const edits = distance(given, wanted)
  if (edits <= 2 && letters(given) === letters(wanted)) return true
  // One letter from a short word is often another word: `step` is no slip for `stop`.
  return wanted.length > 5 ? edits <= (wanted.length > 8 ? 2 : 1) : given === `${wanted}s`
}

/**
 * Refuses an object in which a known method is no function, or is missing while another method has
 * nearly its name. Other methods are the user's own business. `aliases` maps further wrong names
 * to the right ones.
 */
export function checkMethods(
  what: string,
  object: object,
  known: readonly string[],
  aliases: Readonly<Record<string, string>> = {},
): void {
  const missing = known.filter((name) => {
    const method: unknown = Reflect.get(object, name)
    if (method) checkFunction(`"${name}" of ${what}`, method)
    return !method
  })
  if (missing.length === 0) return
  for (const name of methodNames(object)) {
    if (known.includes(name)) continue
    const meant = missing.find((each) => aliases[name] === each || isNearMiss(name, each))
    if (meant === undefined) continue
    throw new ConfigError(`${what} has "${name}", which is never called; did you mean "${meant}"?`)
  }
}
