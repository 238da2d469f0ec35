import { ConfigError } from '../../base/errors.js'

// Without it, rounding could let a timer fire when the clock shows a hair less than its delay.
const ROUNDING_MS = 1e-6

/** What one machine's clocks show at a true time. It outlives the restarts of its node. */
export class NodeClock {
  /** How far the wall clock is ahead of the monotonic one. */
  offsetMs = 0
  #rate = 1
  #sinceMs = 0
  #shownMs = 0

  /** Sets the wall clock forward, or back. Timers and the monotonic clock do not notice. */
  jump(byMs: number): void {
    if (!Number.isFinite(byMs)) throw new ConfigError(`a clock cannot jump by ${byMs} ms`)
    this.offsetMs += byMs
  }

  /** From `nowMs` on, both clocks gain this fraction: 0.01 is 1% fast. Timers set earlier stay. */
  setDrift(drift: number, nowMs: number): void {
    if (!Number.isFinite(drift) || drift <= -1) {
      throw new ConfigError(`a clock's drift must be a number above -1, not ${drift}`)
    }
    this.#shownMs = this.monotonicMs(nowMs)
    this.#sinceMs = nowMs
    this.#rate = 1 + drift
  }

  monotonicMs(nowMs: number): number {
    return this.#shownMs + (nowMs - this.#sinceMs) * this.#rate
  }

  wallMs(nowMs: number): number {
    return this.monotonicMs(nowMs) + this.offsetMs
  }

  /** How long a delay that is measured by this clock really takes. */
  trueMs(delayMs: number): number {
    return this.#rate === 1 || delayMs === 0 ? delayMs : delayMs / this.#rate + ROUNDING_MS
  }
}
