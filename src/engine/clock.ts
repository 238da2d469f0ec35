import { toMs, type Duration } from '../base/duration.js'

/** What `Clock.after` and `Clock.every` return. */
export interface Timer {
  cancel(): void
}

/** Time as an engine or attacker sees it: real on real networks, virtual in simulation. */
export interface Clock {
  /** Milliseconds since the run began. */
  now(): number
  after(delay: Duration, callback: () => unknown): Timer
  every(interval: Duration, callback: () => unknown): Timer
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
    if (result instanceof Promise) result.catch(onError)
  } catch (error) {
    onError(error)
  }
}

/** A clock for one life of one node. Stopping it cancels every timer, as a crash would. */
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

  after(delay: Duration, callback: () => unknown): Timer {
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

  every(interval: Duration, callback: () => unknown): Timer {
    // As with setInterval, zero means one: virtual time could otherwise never move on.
    const intervalMs = Math.max(1, toMs(interval))
    const fire = (): unknown => {
      next = this.after(intervalMs, fire)
      return callback()
    }
    let next = this.after(intervalMs, fire)
    return { cancel: () => next.cancel() }
  }

  sleep(delay: Duration): Promise<void> {
    return new Promise((resolve) => this.after(delay, resolve))
  }

  stop(): void {
    this.#stopped = true
    for (const timer of this.#timers) timer.cancel()
    this.#timers.clear()
  }
}
