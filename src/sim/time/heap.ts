/**
 * A binary heap, by time and then by `order`. The times lie in an array of their own: sifting then
 * reads no item but for a tie, and in a large simulation each item read is a cache miss.
 */
export class Heap<Item extends { readonly order: number }> {
  readonly #times: number[] = []
  readonly #items: Item[] = []

  /** For a heap that is not empty, as is `pop`. */
  get firstTimeMs(): number {
    return this.#times[0] as number
  }

  push(timeMs: number, item: Item): void {
    const times = this.#times
    const items = this.#items
    let index = items.length
    while (index > 0) {
      const parent = (index - 1) >> 1
      if (this.#isBefore(parent, timeMs, item)) break
      times[index] = times[parent] as number
      items[index] = items[parent] as Item
      index = parent
    }
    times[index] = timeMs
    items[index] = item
  }

  pop(): Item {
    const times = this.#times
    const items = this.#items
    const first = items[0] as Item
    const timeMs = times.pop() as number
    const last = items.pop() as Item
    const { length } = items
    if (length === 0) return first
    let index = 0
    for (let child = 1; child < length; child = 2 * index + 1) {
      const right = child + 1
      if (right < length && this.#isBefore(right, times[child] as number, items[child] as Item)) {
        child = right
      }
      if (!this.#isBefore(child, timeMs, last)) break
      times[index] = times[child] as number
      items[index] = items[child] as Item
      index = child
    }
    times[index] = timeMs
    items[index] = last
    return first
  }

  /** Every item with its time, the first first. */
  sorted(): [timeMs: number, item: Item][] {
    return this.#items
      .map((item, index): [number, Item] => [this.#times[index] as number, item])
      .sort(([oneMs, one], [otherMs, other]) => oneMs - otherMs || one.order - other.order)
  }

  #isBefore(index: number, timeMs: number, item: Item): boolean {
    const ownMs = this.#times[index] as number
    return ownMs < timeMs || (ownMs === timeMs && (this.#items[index] as Item).order < item.order)
  }
}
