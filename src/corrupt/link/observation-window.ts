import type { Queued } from '../../network/underlay.js'
import { Fifo } from './fifo.js'
import type { Observation, Observer } from './link.js'

const MIB = 1024 * 1024
export const WINDOW_COUNT = 4096
export const WINDOW_BYTES = 16 * MIB
const BACKLOG_COUNT = 100_000
const BACKLOG_BYTES = 256 * MIB

/**
 * Paces a node to its attacker. Observations wait here, and not in the connection, so that the answer to
 * a dictation is never stuck behind them while a handler waits for it.
 */
export class ObservationWindow {
  readonly #observer: Observer
  readonly #drop: (reason: string, observation: Observation) => void
  readonly #shownSizes = new Fifo<number>()
  readonly #backlog = new Fifo<{ observation: Observation; resolve: () => void }>()
  #shownBytes = 0
  #backlogBytes = 0

  constructor(observer: Observer, drop: (reason: string, observation: Observation) => void) {
    this.#observer = observer
    this.#drop = drop
  }

  push(observation: Observation): Queued {
    if (this.#backlog.size === 0 && this.#hasRoom()) {
      this.#show(observation)
      return undefined
    }
    if (this.#backlog.size >= BACKLOG_COUNT || this.#backlogBytes >= BACKLOG_BYTES) {
      this.#drop('attacker-backlog', observation)
      return undefined
    }
    this.#backlogBytes += observation.payload.length
    return new Promise((resolve) => this.#backlog.push({ observation, resolve }))
  }

  handled(count: number): void {
    for (let left = Math.min(count, this.#shownSizes.size); left > 0; left--) {
      this.#shownBytes -= this.#shownSizes.shift() ?? 0
    }
    while (this.#hasRoom()) {
      const observation = this.#next()
      if (!observation) return
      this.#show(observation)
    }
  }

  /** Takes out what the attacker never saw, and says how many it saw but had not finished. */
  close(): { unseen: Observation[]; unfinished: number } {
    const unseen = []
    for (let next = this.#next(); next; next = this.#next()) unseen.push(next)
    return { unseen, unfinished: this.#shownSizes.size }
  }

  #hasRoom(): boolean {
    return this.#shownSizes.size < WINDOW_COUNT && this.#shownBytes < WINDOW_BYTES
  }

  #next(): Observation | undefined {
    const waiting = this.#backlog.shift()
    if (!waiting) return undefined
    this.#backlogBytes -= waiting.observation.payload.length
    waiting.resolve()
    return waiting.observation
  }

  #show(observation: Observation): void {
    this.#shownSizes.push(observation.payload.length)
    this.#shownBytes += observation.payload.length
    this.#observer.observe(observation)
  }
}
