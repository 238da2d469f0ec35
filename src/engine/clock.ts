import { toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { isThenable } from '../base/user-function.js'

/** What `Clock.after` and `Clock.every` return. */
export interface Timer {
  /** Stops the timer. `clearTimeout` does not. */
  cancel(): void
}

/** Time as an engine or attacker sees it: real on real networks, virtual in simulation. */
export interface Clock {
  /** Milliseconds since the run began. */
  now(): number
  /** Calls back once. */
  after(delay: Duration, callback: () => unknown): Timer
  /** Calls back again and again, first after one interval. */
  every(interval: Duration, callback: () => unknown): Timer
  /** Resolves after the delay. */
  sleep(delay: Duration): Promise<void>
}

/** The source of time below every clock. */
export interface Scheduler {
  now(): number
  /** A `background` timer, such as a deadline, is no sign that a run is still making progress. */
  schedule(delayMs: number, callback: () => void, background?: boolean): Timer
}

// A longer delay overflows Node's timers, which then fire at once.
const DELAY_MAX_MS = 2 ** 31 - 1

/** Wall-clock time, counted from `epochMs` so that the processes of one run agree on it. */
export function realScheduler(epochMs: number = Date.now()): Scheduler {
  const offsetMs = performance.timeOrigin - epochMs
  return {
    now: () => performance.now() + offsetMs,
    schedule(delayMs, callback) {
      const timeout = setTimeout(callback, Math.min(delayMs, DELAY_MAX_MS))
      return { cancel: () => clearTimeout(timeout) }
    },
  }
}

/** Runs a callback, sync or async, and hands what it throws to `onError`. */
export function guard(callback: () => unknown, onError: (error: unknown) => void): void {
  try {
    const result = callback()
    if (isThenable(result)) result.then(undefined, onError)
  } catch (error) {
    onError(error)
  }
}

function checkCallback(method: string, callback: unknown, extra: readonly unknown[]): void {
  if (typeof callback === 'function' && extra.length === 0) return
  throw new ConfigError(
    `clock.${method} takes a duration, then a function with no arguments: clock.${method}('1s', () => ...)`,
  )
}

/** A clock for one incarnation of a node. Stopping it cancels every timer, as a crash would. */
export class ScopedClock implements Clock {
  readonly #scheduler: Scheduler
  readonly #onError: (error: unknown) => void
  readonly #timers = new Set<Timer>()
  #stopped = false

  constructor(scheduler: Scheduler, onError: (error: unknown) => void) {
    this.#scheduler = scheduler
    this.#onError = onError
  }

  now(): number {
    return this.#scheduler.now()
  }

  after(delay: Duration, callback: () => unknown, ...extra: never[]): Timer {
    checkCallback('after', callback, extra)
    if (this.#stopped) return { cancel: () => undefined }
    const timer = this.#scheduler.schedule(toMs(delay), () => {
      this.#timers.delete(timer)
      guard(callback, this.#onError)
    })
    this.#timers.add(timer)
    return {
      cancel: () => {
        if (this.#timers.delete(timer)) timer.cancel()
      },
    }
  }

  every(interval: Duration, callback: () => unknown, ...extra: never[]): Timer {
    checkCallback('every', callback, extra)
    // As with setInterval, zero means one: virtual time could otherwise never move on.
    const intervalMs = Math.max(1, toMs(interval))
    const fire = (): unknown => {
      next = this.after(intervalMs, fire)
      return callback()
    }
    let next = this.after(intervalMs, fire)
    return { cancel: () => next.cancel() }
  }

  sleep(delay: Duration, callback?: never): Promise<void> {
    if (typeof callback === 'function') {
      throw new ConfigError('clock.sleep takes no function; await it, or use clock.after')
    }
    return new Promise((resolve) => this.after(delay, resolve))
  }

  stop(): void {
    this.#stopped = true
    for (const timer of this.#timers) timer.cancel()
    this.#timers.clear()
  }
}
