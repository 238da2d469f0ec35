/** Any of Node's functions, whose overloads a stand-in passes on without looking. */
export type NodeFunction = (this: unknown, ...args: unknown[]) => unknown

/** One call of a replaced function. */
export interface Call {
  readonly self: unknown
  /** Calls the replaced function, on the same object. */
  readonly real: (...args: unknown[]) => unknown
}

/** A property, and what to put there for a while. */
export type Swap = readonly [target: object, key: string, standIn: unknown]

/**
 * Replaces a function for good. The stand-in calls `owned` if `find` gives an owner, and otherwise
 * the real function, so that a copy of it is right wherever it is later called.
 */
export function standIn<O>(
  target: object,
  key: string,
  find: () => O | undefined,
  owned: (owner: O, args: unknown[], call: Call) => unknown,
): void {
  const real = Reflect.get(target, key) as NodeFunction | undefined
  if (typeof real !== 'function') return
  function replacement(this: unknown, ...args: unknown[]): unknown {
    const owner = find()
    if (owner === undefined) return Reflect.apply(real as NodeFunction, this, args)
    return owned(owner, args, {
      self: this,
      real: (...given) => Reflect.apply(real as NodeFunction, this, given),
    })
  }
  // Its name, and the symbols that util.promisify looks for.
  for (const property of Reflect.ownKeys(real)) {
    const descriptor = Reflect.getOwnPropertyDescriptor(real, property) as PropertyDescriptor
    if (property !== 'prototype') Reflect.defineProperty(replacement, property, descriptor)
  }
  Reflect.set(target, key, replacement)
}

/** Puts each value in its place, and returns the function that puts back what was there. */
export function swapIn(swaps: readonly Swap[]): () => void {
  const displaced = swaps
    .filter(([target, key, value]) => Reflect.get(target, key) !== value)
    .map(([target, key, value]): Swap => {
      const before: unknown = Reflect.get(target, key)
      Reflect.set(target, key, value)
      return [target, key, before]
    })
  return () => {
    for (const [target, key, before] of displaced) Reflect.set(target, key, before)
  }
}
