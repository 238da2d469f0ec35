// Without it, rounding could let a timer fire when the clock shows a hair less than its delay.
const ROUNDING_MS = 1e-6

/** What one machine's clocks show at a true time. It outlives the restarts of its node. */
export class NodeClock {
  /** How far a fault has set the wall clock ahead. Timers and the monotonic clock do not notice. */
  shiftMs = 0
  readonly #offsetMs: number
  readonly #rate: number

  /** `drift` is the fraction that both clocks gain: 0.01 is 1% fast. */
  constructor(offsetMs = 0, drift = 0) {
    this.#offsetMs = offsetMs
    this.#rate = 1 + drift
  }

  /** How far the wall clock is ahead of the monotonic one. */
  get offsetMs(): number {
    return this.#offsetMs + this.shiftMs
  }

  monotonicMs(nowMs: number): number {
    return nowMs * this.#rate
  }

  wallMs(nowMs: number): number {
    return this.monotonicMs(nowMs) + this.offsetMs
  }

  /** How long a delay that is measured by this clock really takes. */
  trueMs(delayMs: number): number {
    return this.#rate === 1 || delayMs === 0 ? delayMs : delayMs / this.#rate + ROUNDING_MS
  }
}
