import { distance } from 'fastest-levenshtein'
import { ConfigError } from './errors.js'
import { checkKeys, suggest } from './text.js'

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

/** The error for a value of the wrong sort. `wanted` follows the words "must be". */
export function mustBe(what: string, wanted: string, value: unknown): ConfigError {
  return new ConfigError(`${what} must be ${wanted}, but it is ${sortOf(value)}`)
}

/**
 * Refuses options that are no object, or that have an unknown key. `where` is `observed()`, say.
 * Checks and conditions are made anew for each run of a search, where `checkOptions` costs 25 times more.
 */
export function checkOptionKeys(where: string, options: unknown, known: readonly string[]): void {
  if (sortOf(options) !== 'an object') {
    throw mustBe(`the options of ${where}`, `an object with any of ${known.join(', ')}`, options)
  }
  checkKeys(where, options as object, known)
}

/** Refuses anything but a function. `example` shows one, such as `(event) => event.node === 'a'`. */
export function checkFunction(what: string, value: unknown, example?: string): void {
  if (typeof value === 'function') return
  const such = example === undefined ? '' : `, such as ${example}`
  throw mustBe(what, `a function${such}`, value)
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

/** An object's methods by name, with its classes as `constructor`. No getter is called. */
export function methodsOf(object: object): [name: string, method: unknown][] {
  const methods: [string, unknown][] = []
  let layer: object | null = object
  for (; layer && layer !== Object.prototype; layer = Reflect.getPrototypeOf(layer)) {
    for (const name of Object.getOwnPropertyNames(layer)) {
      const value: unknown = Object.getOwnPropertyDescriptor(layer, name)?.value
      if (typeof value === 'function') methods.push([name, value])
    }
  }
  return methods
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

const isHookName = (name: string): boolean => /^on[A-Z]/.test(name)

/**
 * Refuses an object in which a known method is no function, or is missing while another method has
 * nearly its name. `aliases` maps further wrong names to the right ones. Among hooks such as
 * `onEvent`, an unknown `onSomething` is refused too. A method that the object's own code calls, or
 * that of its `maker`, is a helper and is left alone.
 */
export function checkMethods(
  what: string,
  object: object,
  known: readonly string[],
  aliases: Readonly<Record<string, string>> = {},
  maker?: unknown,
): void {
  const missing = known.filter((name) => {
    const method: unknown = Reflect.get(object, name)
    if (method) checkFunction(`"${name}" of ${what}`, method)
    return !method
  })
  const methods = methodsOf(object)
  // A method's own code does not count: `onTick: () => library.onTick()` is still never called.
  const isCalled = (name: string, method: unknown): boolean =>
    [maker, ...methods.map(([, other]) => other)].some((code) =>
      String(code)
        .replace(String(method), '')
        .match(/(?<=\.)[\w$]+/g)
        ?.includes(name),
    )
  for (const [name, method] of methods) {
    if (known.includes(name) || name === 'constructor') continue
    const meant = missing.find((each) => aliases[name] === each || isNearMiss(name, each))
    const isSlip = meant !== undefined || (isHookName(name) && known.some(isHookName))
    if (!isSlip || isCalled(name, method)) continue
    const advice = meant === undefined ? suggest(name, known) : `did you mean "${meant}"?`
    throw new ConfigError(`${what} has "${name}", which is never called; ${advice}`)
  }
}
