const BUCKETS = 2 ** 16
/** Room for eight sends, each as its id's hash and its time. */
const BUCKET_LENGTH = 16

/** 53 bits and never 0, from two multiplicative hashes. */
function hashOf(id: string): number {
  let high = 0x811c9dc5
  let low = 0
  for (let at = 0; at < id.length; at++) {
    const code = id.charCodeAt(at)
    high = Math.imul(high ^ code, 0x01000193)
    low = Math.imul(low ^ code, 0x9e3779b1)
    low ^= low >>> 15
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0) + 1
}

/**
 * When recent messages were sent: nearly all of the last 100,000, and ever fewer before those. It is
 * one array of numbers, as the garbage that a map of ids leaves would double the report's memory.
 */
export class SendTimes {
  readonly #table = new Float64Array(BUCKETS * BUCKET_LENGTH)

  /** Takes the place of the oldest send in its bucket. */
  set(id: string, timeMs: number): void {
    const hash = hashOf(id)
    const start = (hash % BUCKETS) * BUCKET_LENGTH
    this.#table.copyWithin(start + 2, start, start + BUCKET_LENGTH - 2)
    this.#table[start] = hash
    this.#table[start + 1] = timeMs
  }

  get(id: string): number | undefined {
    const hash = hashOf(id)
    const start = (hash % BUCKETS) * BUCKET_LENGTH
    for (let at = start; at < start + BUCKET_LENGTH; at += 2) {
      if (this.#table[at] === hash) return this.#table[at + 1]
    }
    return undefined
  }
}
