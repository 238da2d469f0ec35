import { clearTimeout } from 'node:timers'
import { guard } from '../../engine/clock.js'
import { Owner } from '../owner/owner.js'
import { callbackField, type NodeTimer } from './node-timer.js'

const SWEEP_AT_MIN = 64

/**
 * One life of a node under real time. Its timers pause and end with it. It takes effect while
 * `superviseOwners` does.
 */
export class RealOwner extends Owner {
  /** How far a fault has set its `Date` ahead. */
  shiftMs = 0
  readonly #adopted = new WeakSet<object>()
  readonly #timeouts = new Set<NodeTimer>()
  #closing = false
  #sweepAt = SWEEP_AT_MIN

  /** Runs a callback as this owner: now, once it is resumed, or never if it has ended. */
  deliver(callback: () => unknown, whileClosing = false): void {
    if (!this.alive && !(whileClosing && this.#closing)) return
    if (this.backlog) this.backlog.push(() => this.deliver(callback, whileClosing))
    else this.run(() => guard(callback, this.onError))
  }

  pause(): void {
    this.backlog ??= []
  }

  resume(): void {
    const { backlog = [] } = this
    this.backlog = undefined
    for (const callback of backlog) callback()
  }

  /** Immediates go on until `close` is done, as Node's own sockets need them to close. */
  async end(close?: () => Promise<void>): Promise<void> {
    this.alive = false
    this.#closing = true
    for (const timeout of this.#timeouts) clearTimeout(timeout as NodeJS.Timeout)
    this.#timeouts.clear()
    const closed = close?.()
    this.resume()
    await closed
    this.#closing = false
  }

  override adopt(type: string, timer: NodeTimer): void {
    const field = callbackField(type)
    if (field === '_onTimeout') this.#remember(timer)
    // A timer that is refreshed after it has fired comes here again.
    if (!field || this.#adopted.has(timer)) return
    this.#adopted.add(timer)
    const callback = timer[field]
    const immediate = field === '_onImmediate'
    let due = false
    timer[field] = (...args) => {
      if (!this.alive) timer._repeat = null
      // An interval that comes due many times in a pause fires once after it.
      if (due) return
      due = true
      this.deliver(() => {
        due = false
        if (immediate || timer[field]) callback?.apply(timer, args)
      }, immediate)
    }
  }

  #remember(timeout: NodeTimer): void {
    // It will do nothing, and must not keep the process alive until then.
    if (!this.alive) timeout._idleTimeout = 1
    if (this.#timeouts.add(timeout).size < this.#sweepAt) return
    for (const each of this.#timeouts) if (each._destroyed) this.#timeouts.delete(each)
    this.#sweepAt = Math.max(SWEEP_AT_MIN, 2 * this.#timeouts.size)
  }
}
