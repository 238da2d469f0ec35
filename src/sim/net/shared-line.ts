import type { Timer } from '../../engine/clock.js'
import { Owner } from '../owner/owner.js'
import type { EventQueue } from '../time/event-queue.js'

/** The part of an event queue that a line needs, so that real time can stand in for it. */
export type Timeline = Pick<EventQueue, 'nowMs' | 'at'>

interface Transfer {
  /** The value of the line's `#served` at which it is complete. */
  readonly doneAt: number
  readonly done: () => void
}

/** Bandwidth that is split evenly among the transfers under way, as TCP connections split it. */
export class SharedLine {
  /** Bytes keep moving while a node is paused, and after it has died. */
  readonly owner = new Owner('network', (error) => {
    throw error
  })
  readonly #queue: Timeline
  readonly #bytesPerMs: number
  /** The one that completes first is last. */
  readonly #transfers: Transfer[] = []
  /** The bytes that a transfer would have moved, had it been under way from the start. */
  #served = 0
  #servedAtMs = 0
  #timer: Timer | undefined

  constructor(queue: Timeline, bytesPerSecond: number) {
    this.#queue = queue
    this.#bytesPerMs = bytesPerSecond / 1000
  }

  transfer(sizeBytes: number, done: () => void): void {
    const { nowMs } = this.#queue
    const transfers = this.#transfers
    if (transfers.length === 0) this.#served = 0
    else this.#served += ((nowMs - this.#servedAtMs) * this.#bytesPerMs) / transfers.length
    this.#servedAtMs = nowMs
    const doneAt = this.#served + sizeBytes
    const before = transfers.findLastIndex((other) => other.doneAt > doneAt)
    transfers.splice(before + 1, 0, { doneAt, done })
    this.#schedule()
  }

  #schedule(): void {
    this.#timer?.cancel()
    const next = this.#transfers.at(-1)
    if (!next) return
    const leftMs = ((next.doneAt - this.#served) * this.#transfers.length) / this.#bytesPerMs
    this.#timer = this.#queue.at(this.#servedAtMs + leftMs, this.owner, this.#complete)
  }

  readonly #complete = (): void => {
    const { doneAt, done } = this.#transfers.pop() as Transfer
    this.#served = doneAt
    this.#servedAtMs = this.#queue.nowMs
    this.#schedule()
    done()
  }
}

/** One connection's use of a shared line. Its transfers go one after another, on one share. */
export class Lane {
  readonly #line: SharedLine
  readonly #waiting: { sizeBytes: number; done: () => void; begun?: () => void }[] = []

  constructor(line: SharedLine) {
    this.#line = line
  }

  add(sizeBytes: number, done: () => void, begun?: () => void): void {
    if (this.#waiting.push({ sizeBytes, done, begun }) === 1) this.#begin()
  }

  #begin(): void {
    const [next] = this.#waiting
    if (!next) return
    next.begun?.()
    this.#line.transfer(next.sizeBytes, () => {
      this.#waiting.shift()
      this.#begin()
      next.done()
    })
  }
}
