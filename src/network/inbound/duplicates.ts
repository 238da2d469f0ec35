/** Remembers the last `capacity` values that it was given. */
export class RecentSet<T> {
  readonly #capacity: number
  readonly #values = new Set<T>()
  readonly #ring: T[] = []
  #next = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  has(value: T): boolean {
    return this.#values.has(value)
  }

  /** Adds a value that it does not hold, and returns the one that had to make room. */
  add(value: T): T | undefined {
    const evicted = this.#ring[this.#next]
    if (evicted !== undefined) this.#values.delete(evicted)
    this.#values.add(value)
    this.#ring[this.#next] = value
    this.#next = (this.#next + 1) % this.#capacity
    return evicted
  }
}

/**
 * The counters lately seen from one sender. It holds a number of them rather than a range, as a
 * sender's counter also rises with the messages that it sends to others.
 */
export class SenderWindow {
  readonly #capacity: number
  /** In rising order. Nearly every counter is the highest yet, and goes at the end. */
  #seen: number[] = []
  #incarnation = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  /** Records a message, and says what is wrong with it if it is not new. */
  admit(incarnation: number, counter: number): 'duplicate' | 'stale' | undefined {
    if (incarnation < this.#incarnation) return 'stale'
    if (incarnation > this.#incarnation) {
      this.#incarnation = incarnation
      this.#seen = []
    }
    const seen = this.#seen
    const first = Math.max(0, seen.length - this.#capacity)
    let at = seen.length
    while (at > first && (seen[at - 1] as number) > counter) at--
    if (at > first && seen[at - 1] === counter) return 'duplicate'
    if (at === first && seen.length >= this.#capacity) return 'stale'
    if (at === seen.length) seen.push(counter)
    else seen.splice(at, 0, counter)
    if (seen.length >= 2 * this.#capacity) this.#seen = seen.slice(-this.#capacity)
    return undefined
  }
}
