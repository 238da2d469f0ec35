import type { Scheduler, Timer } from '../../engine/clock.js'

/** Whose events these are: one life of one node, or the runner. */
export class Owner {
  alive = true
  /** While it is paused, the events that have come due for it. */
  backlog: (() => void)[] | undefined

  constructor(
    readonly name: string,
    readonly onError: (error: unknown) => void,
  ) {}
}

class Entry implements Timer {
  constructor(
    readonly timeMs: number,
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

function isBefore(a: Entry, b: Entry): boolean {
  return a.timeMs < b.timeMs || (a.timeMs === b.timeMs && a.order < b.order)
}

/** Virtual time: events in order of time, and at one time in the order that they were added. */
export class EventQueue {
  /** Whose code is running. Timers set through the globals belong to it. */
  current: Owner
  nowMs = 0
  steps = 0
  readonly #heap: Entry[] = []
  readonly #foreground = { pending: 0 }
  readonly #pinned = new WeakMap<object, Owner>()
  #pinning: Owner | undefined
  #order = 0

  constructor(runner: Owner) {
    this.current = runner
  }

  /** Whether nothing but background events is left. */
  get idle(): boolean {
    return this.#foreground.pending === 0
  }

  /**
   * Makes the callbacks that `work` gives to the global timers `owner`'s for good. One that sets
   * itself again from a promise, as a router's heartbeat does, could otherwise fall to another node.
   * `work` must finish within the current step.
   */
  async pinTimers<T>(owner: Owner, work: () => Promise<T>): Promise<T> {
    this.#pinning = owner
    try {
      return await work()
    } finally {
      this.#pinning = undefined
    }
  }

  /** Whose a global timer with this callback is. */
  ownerOf(callback: object): Owner {
    if (this.#pinning) this.#pinned.set(callback, this.#pinning)
    return this.#pinned.get(callback) ?? this.current
  }

  schedulerFor(owner: Owner): Scheduler {
    return {
      now: () => this.nowMs,
      schedule: (delayMs, callback, background) =>
        this.at(this.nowMs + delayMs, owner, callback, background),
    }
  }

  at(timeMs: number, owner: Owner, callback: () => void, background = false): Timer {
    const tally = background ? undefined : this.#foreground
    const entry = new Entry(Math.max(timeMs, this.nowMs), this.#order++, owner, callback, tally)
    if (tally) tally.pending++
    const heap = this.#heap
    let index = heap.length
    while (index > 0) {
      const parent = heap[(index - 1) >> 1] as Entry
      if (!isBefore(entry, parent)) break
      heap[index] = parent
      index = (index - 1) >> 1
    }
    heap[index] = entry
    return entry
  }

  /** Runs the next event. Returns false if there is none, but for background events. */
  step(): boolean {
    while (!this.idle) {
      const entry = this.#pop()
      const { owner, callback } = entry
      if (!callback) continue
      if (owner.alive && owner.backlog) {
        this.#defer(entry, callback, owner.backlog)
        continue
      }
      entry.cancel()
      if (!owner.alive) continue
      this.nowMs = entry.timeMs
      this.steps++
      this.current = owner
      try {
        callback()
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
    const live = this.#heap.filter(({ callback, owner }) => callback && owner.alive)
    const next = live.sort((a, b) => (isBefore(a, b) ? -1 : 1)).slice(0, shownMax)
    return [
      `at ${this.nowMs.toFixed(1)}ms, after ${this.steps} steps, ${live.length} events wait`,
      ...next.map(({ timeMs, owner }) => `  ${timeMs.toFixed(1)}ms for ${owner.name}`),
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

  #pop(): Entry {
    const heap = this.#heap
    const first = heap[0] as Entry
    const last = heap.pop() as Entry
    const { length } = heap
    if (length === 0) return first
    let index = 0
    for (let child = 1; child < length; child = 2 * index + 1) {
      if (child + 1 < length && isBefore(heap[child + 1] as Entry, heap[child] as Entry)) child++
      if (!isBefore(heap[child] as Entry, last)) break
      heap[index] = heap[child] as Entry
      index = child
    }
    heap[index] = last
    return first
  }
}
