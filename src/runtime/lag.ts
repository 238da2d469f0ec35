import { toMs } from '../base/duration.js'
import type { EventSink } from '../codec/event.js'
import type { Plan } from '../scenario/plan.js'

const INTERVAL_MS = 100
const NOTABLE_MS = 250

/** Puts each notable stall of this process's event loop into the trace. */
export class LagMonitor {
  readonly #emit: EventSink
  readonly #notableMs: number
  #timer: NodeJS.Timeout | undefined
  /** Absent while stalls do not count. */
  #lastMs: number | undefined

  constructor({ setup }: Plan, emit: EventSink) {
    this.#emit = emit
    this.#notableMs = Math.min(NOTABLE_MS, toMs(setup.maxLag ?? NOTABLE_MS))
  }

  start(): void {
    if (this.#timer) return
    this.#lastMs = performance.now()
    this.#timer = setInterval(() => this.#read(), INTERVAL_MS).unref()
  }

  /** A deliberate pause is no lag. */
  setPaused(paused: boolean): void {
    this.#read()
    if (this.#timer) this.#lastMs = paused ? undefined : performance.now()
  }

  /** Takes a last reading, since a stall may have ended in this very turn. */
  stop(): void {
    this.setPaused(true)
    clearInterval(this.#timer)
  }

  #read(): void {
    if (this.#lastMs === undefined) return
    const nowMs = performance.now()
    const lagMs = Math.round(nowMs - this.#lastMs - INTERVAL_MS)
    this.#lastMs = nowMs
    if (lagMs > this.#notableMs) this.#emit({ kind: 'sample', label: 'lag', value: lagMs })
  }
}
