import { isThenable, refusePromise } from '../base/user-function.js'
import { Fifo } from '../corrupt/link/fifo.js'
import type { Clock } from '../engine/clock.js'
import { Receipt } from './receipt.js'

/** After this many handlers in a row, timers get to run, or an endless exchange would stall the run. */
const TURNS_IN_A_ROW = 4096

/** Runs an attacker's handlers one at a time, in order, and none before `open`. */
export class HandlerQueue {
  readonly #clock: Clock
  readonly #onError: (error: unknown) => void
  readonly #waiting = new Fifo<() => unknown>()
  #state: 'unopened' | 'idle' | 'running' | 'stopped' = 'unopened'
  #taken = 0

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.#clock = clock
    this.#onError = onError
  }

  /** It needs no bound of its own, as each node shows only so many unhandled observations at once. */
  push(turn: () => unknown): void {
    if (this.#state === 'stopped') return
    this.#waiting.push(turn)
    if (this.#state === 'idle') this.#wake()
  }

  open(): void {
    if (this.#state === 'unopened') this.#wake()
  }

  stop(): void {
    this.#state = 'stopped'
  }

  #wake(): void {
    this.#state = 'running'
    void Promise.resolve().then(this.#run)
  }

  readonly #run = (): void => {
    while (this.#state === 'running') {
      if (this.#waiting.size === 0) {
        this.#state = 'idle'
      } else if (++this.#taken % TURNS_IN_A_ROW === 0) {
        this.#clock.after(0, this.#run)
        return
      } else {
        try {
          const result = this.#waiting.shift()?.()
          if (!(result instanceof Promise)) continue
          void result.catch(this.#onError).then(this.#run)
          return
        } catch (error) {
          this.#onError(error)
        }
      }
    }
  }
}

export type Handler = (event: never) => unknown

/** Returns what a function of the attacker returned, unless that shows that its body never ran. */
export function refuseGenerator<T>(what: string, returned: T): T {
  return isThenable(returned) ? returned : refusePromise(what, returned)
}

/** Runs a handler, sync or async, and gives `finish` its result once it has ended. */
export function runHandler(
  handler: Handler,
  event: object | undefined,
  finish: (returned: unknown) => void = () => undefined,
): Promise<void> | undefined {
  const result = refuseGenerator('a handler', handler(event as never))
  // A handler that merely returns its dictation does not ask to wait for the node.
  if (isThenable(result) && !(result instanceof Receipt))
    return Promise.resolve(result).then(finish)
  finish(result)
  return undefined
}
