import { waitFor } from '../base/deadline.js'
import type { Clock } from '../engine/clock.js'
import { NodeStoppedError } from './errors.js'

/** Lets callers wait for a condition on a node's state, which is looked at after each change. */
export class Waits {
  readonly #instance: string
  readonly #clock: Clock
  readonly #checks = new Set<() => void>()
  #scheduled = false
  #stopped = false

  constructor(instance: string, clock: Clock) {
    this.#instance = instance
    this.#clock = clock
  }

  /** Resolves to whether the condition came true in time. */
  until(condition: () => boolean, timeoutMs: number, signal?: AbortSignal): Promise<boolean> {
    const deadline = { timeoutMs, signal, clock: this.#clock, giveUp: condition }
    return waitFor(deadline, (resolve, reject) => {
      const check = (): void => {
        if (this.#stopped) reject(new NodeStoppedError(`${this.#instance} has stopped`))
        else if (condition()) resolve(true)
      }
      check()
      this.#checks.add(check)
      return () => this.#checks.delete(check)
    })
  }

  readonly changed = (): void => {
    if (this.#scheduled || this.#checks.size === 0) return
    this.#scheduled = true
    queueMicrotask(() => {
      this.#scheduled = false
      for (const check of this.#checks) check()
    })
  }

  stop(): void {
    this.#stopped = true
    for (const check of this.#checks) check()
  }
}

/** What senders wait on while a queue is full. */
export class Room {
  #waiting: Promise<void> | undefined
  #release: (() => void) | undefined

  wait(): Promise<void> {
    return (this.#waiting ??= new Promise((resolve) => (this.#release = resolve)))
  }

  open(): void {
    this.#release?.()
    this.#waiting = this.#release = undefined
  }
}

/** Senders that ignore back-pressure can queue this much. Further messages fail. */
export const QUEUE_BYTES_MAX = 256 * 1024 * 1024
