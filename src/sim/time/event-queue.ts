import type { Timer } from '../../engine/clock.js'
import type { Owner } from '../owner/owner.js'
import { Heap } from './heap.js'

/** After this many events in a row that take no time, each further one takes a millisecond. */
const CHAIN_MAX = 100_000

class Entry implements Timer {
  /** How many events that take no time led to this one. */
  chain = 0

  constructor(
    readonly order: number,
    readonly owner: Owner,
    public callback: (() => void) | undefined,
    /** The count that it is part of, unless it is a background event. */
    readonly tally: { pending: number } | undefined,
  ) {}

  cancel(): void {
    if (this.callback && this.tally) this.tally.pending--
    this.callback = undefined
  }
}

/** Virtual time: events in order of time, and at one time in the order that they were added. */
export class EventQueue {
  nowMs = 0
  steps = 0
  readonly #heap = new Heap<Entry>()
  readonly #foreground = { pending: 0 }
  #order = 0
  #chain = 0

  /** Whether nothing but background events is left. */
  get idle(): boolean {
    return this.#foreground.pending === 0
  }

  /** The length of the chain that an event would have, if the running one led to it at once. */
  get nextChain(): number {
    return this.#chain + 1
  }

  at(timeMs: number, owner: Owner, callback: () => void, background = false): Timer {
    const tally = background ? undefined : this.#foreground
    return this.#push(
      Math.max(timeMs, this.nowMs),
      new Entry(this.#order++, owner, callback, tally),
    )
  }

  /**
   * Adds an event that takes no time, as an immediate does, unless it ends a very long chain of them.
   * That is code which polls, and on a real machine time would pass meanwhile.
   */
  soon(owner: Owner, callback: () => void, chain = this.nextChain, order = this.#order++): Timer {
    const timeMs = chain > CHAIN_MAX ? this.nowMs + 1 : this.nowMs
    const entry = new Entry(order, owner, callback, this.#foreground)
    entry.chain = chain
    return this.#push(timeMs, entry)
  }

  /** Like `soon`, but before all other events if it can run now. Returns whether it can. */
  next(owner: Owner, callback: () => void, chain: number): boolean {
    const ready = owner.alive && !owner.backlog && chain <= CHAIN_MAX
    this.soon(owner, callback, chain, ready ? -1 : undefined)
    return ready
  }

  #push(timeMs: number, entry: Entry): Entry {
    if (entry.tally) entry.tally.pending++
    this.#heap.push(timeMs, entry)
    return entry
  }

  /** Runs the next event. Returns false if there is none, but for background events. */
  step(): boolean {
    while (!this.idle) {
      const timeMs = this.#heap.firstTimeMs
      const entry = this.#heap.pop()
      const { owner, callback } = entry
      if (!callback) continue
      if (owner.alive && owner.backlog) {
        this.#defer(entry, callback, owner.backlog)
        continue
      }
      entry.cancel()
      if (!owner.alive) continue
      this.nowMs = timeMs
      this.steps++
      this.#chain = entry.chain
      try {
        owner.run(callback)
      } catch (error) {
        owner.onError(error)
      }
      return true
    }
    return false
  }

  pause(owner: Owner): void {
    owner.backlog ??= []
  }

  resume(owner: Owner): void {
    for (const callback of owner.backlog ?? []) this.at(this.nowMs, owner, callback)
    owner.backlog = undefined
  }

  /** The time, and the next events in order. */
  status(shownMax = 10): string[] {
    const live = this.#heap.sorted().filter(([, { callback, owner }]) => callback && owner.alive)
    const next = live.slice(0, shownMax)
    return [
      `at ${this.nowMs.toFixed(1)}ms, after ${this.steps} steps, ${live.length} events wait`,
      ...next.map(([timeMs, { owner }]) => `  ${timeMs.toFixed(1)}ms for ${owner.name}`),
    ]
  }

  // A deferred timer can still be cancelled by whatever runs before it after the pause.
  #defer(entry: Entry, callback: () => void, backlog: (() => void)[]): void {
    let cancelled = false
    entry.cancel()
    entry.cancel = () => {
      cancelled = true
    }
    backlog.push(() => {
      if (!cancelled) callback()
    })
  }
}
