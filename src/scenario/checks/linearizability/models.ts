import { checkOptionKeys } from '../../../base/user-function.js'
import { sameValue, valueKey } from '../../../codec/value.js'

/** What one operation does to a model. */
export interface ModelStep<State = unknown> {
  /** The state afterwards. Leave it out for an operation that changes nothing. */
  readonly state?: State
  /** What the call must return. Leave it out if anything will do. Null and undefined count as one. */
  readonly result?: unknown
}

/**
 * How a system would behave if it took one call at a time. States are plain data, and each
 * operation gets a copy.
 *
 * @example
 * ```ts
 * import { linearizable, type Model } from 'turncoat'
 *
 * const counter: Model<number> = {
 *   initial: 0,
 *   operations: {
 *     add: (state, amount: number) => ({ state: state + amount }),
 *     read: (state) => ({ result: state }),
 *   },
 *   readOnly: ['read'],
 * }
 * const checks = [linearizable(counter)]
 * ```
 */
export interface Model<State = unknown> {
  /** The state before any call. */
  readonly initial: State
  /** For each function that is called, what it does with the state and the call's arguments. */
  readonly operations: Readonly<
    Record<string, (state: State, ...args: never[]) => ModelStep<State>>
  >
  /** The operations that never change the state. Naming them makes the check much faster. */
  readonly readOnly?: readonly string[]
  /** Splits the calls into groups that have a state each, and are judged apart. Default: one group. */
  readonly keyOf?: (name: string, args: readonly unknown[]) => unknown
  /** @internal Picks the unanswered calls of a group that no result depends on, which the search can skip. */
  readonly unseenIn?: (calls: readonly ModelCall[]) => (call: ModelCall) => boolean
}

/** @internal */
export interface ModelCall {
  readonly name: string
  readonly args: readonly unknown[]
  /** The key of its result, if it has one that counts. Without one, it may have done nothing. */
  readonly output: string | undefined
}

/** How a result is compared. */
export const outputOf = (result: unknown): string => valueKey(result ?? null)

/** Options of `registerModel` and `keyValueModel`. */
export interface ModelOptions {
  /** What a read returns before any write. Default: null, or undefined. */
  readonly initial?: unknown
}

function compareAndSet(state: unknown, expected: unknown, next: unknown): ModelStep {
  const matches = sameValue(state ?? null, expected ?? null)
  return matches ? { state: next, result: true } : { result: false }
}

/** A write whose value no read returned explains nothing, unless a `cas` may have met it. */
function unreadWrites(write: string, valueAt: number): Model['unseenIn'] {
  return (calls) => {
    if (calls.some(({ name }) => name === 'cas')) return () => false
    const read = new Set(calls.flatMap(({ name, output }) => (name === write ? [] : output)))
    return ({ name, args }) => name === write && !read.has(outputOf(args[valueAt]))
  }
}

/**
 * One value, with the calls `read()`, `write(value)` and `cas(expected, next)`, which returns
 * whether it wrote.
 */
export function registerModel(options: ModelOptions = {}): Model {
  checkOptionKeys('registerModel()', options, ['initial'])
  return {
    initial: options.initial ?? null,
    operations: {
      read: (state) => ({ result: state }),
      write: (_, value: unknown) => ({ state: value }),
      cas: compareAndSet,
    },
    readOnly: ['read'],
    unseenIn: unreadWrites('write', 0),
  }
}

/**
 * A register for each key, with the calls `get(key)`, `put(key, value)`, `delete(key)` and
 * `cas(key, expected, next)`, which returns whether it wrote.
 */
export function keyValueModel(options: ModelOptions = {}): Model {
  checkOptionKeys('keyValueModel()', options, ['initial'])
  const initial = options.initial ?? null
  return {
    initial,
    operations: {
      get: (state) => ({ result: state }),
      put: (_, _key: unknown, value: unknown) => ({ state: value }),
      delete: () => ({ state: initial }),
      cas: (state, _key: unknown, expected: unknown, next: unknown) =>
        compareAndSet(state, expected, next),
    },
    readOnly: ['get'],
    keyOf: (_, [key]) => key,
    unseenIn: unreadWrites('put', 1),
  }
}
