import { checkFunction, isThenable } from '../../base/user-function.js'
import { copyEvent, thrownBy } from '../../scenario/checks/user-code.js'
import type { TraceEvent } from '../../trace/types.js'

type Listener = (event: TraceEvent) => unknown

/** Users' `onEvent` functions. Each gets its own copy of an event, and ends the run if it throws. */
export class Listeners {
  readonly #listeners = new Set<Listener>()
  readonly #onError: (error: Error) => void

  constructor(onError: (error: Error) => void) {
    this.#onError = onError
  }

  // Not assigned in the constructor: V8 makes a function that is assigned to a property in its old
  // space, from where it would keep each run of a search alive until a full collection.
  readonly #fail = (error: unknown): void => this.#onError(thrownBy('the listener onEvent', error))

  /** Returns the function that removes it. */
  add(listener: Listener): () => void {
    checkFunction('a listener for events', listener)
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  tell(event: TraceEvent): void {
    for (const listener of this.#listeners) {
      try {
        const returned = listener(copyEvent(event))
        if (isThenable(returned)) returned.then(undefined, this.#fail)
      } catch (error) {
        this.#fail(error)
      }
    }
  }
}
