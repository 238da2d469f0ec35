import type { Timer } from '../../engine/clock.js'
import type { EventQueue, Owner } from './event-queue.js'

/** What the virtual `setTimeout` returns: enough of Node's `Timeout` for libraries to work with. */
export class VirtualTimer {
  readonly #queue: EventQueue
  readonly #owner: Owner
  readonly #delayMs: number
  readonly #fire: () => void
  #timer: Timer

  constructor(
    queue: EventQueue,
    callback: () => unknown,
    delayMs: number,
    repeat: boolean,
    owner: Owner = queue.current,
  ) {
    this.#queue = queue
    this.#owner = owner
    this.#delayMs = delayMs
    this.#fire = () => {
      if (repeat) this.#timer = this.#arm()
      const result = callback()
      if (result instanceof Promise) result.catch(this.#owner.onError)
    }
    this.#timer = this.#arm()
  }

  refresh(): this {
    this.#timer.cancel()
    this.#timer = this.#arm()
    return this
  }

  close(): this {
    this.#timer.cancel()
    return this
  }

  ref(): this {
    return this
  }

  unref(): this {
    return this
  }

  hasRef(): boolean {
    return true
  }

  #arm(): Timer {
    return this.#queue.at(this.#queue.nowMs + this.#delayMs, this.#owner, this.#fire)
  }
}
