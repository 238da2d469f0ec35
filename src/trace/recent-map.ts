/** A map that holds its latest entries: at least `capacity` of weight, and at most twice that. */
export class RecentMap<V> {
  readonly #capacity: number
  #young = new Map<string, V>()
  #old = new Map<string, V>()
  #youngWeight = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  get size(): number {
    return this.#young.size + this.#old.size
  }

  get(key: string): V | undefined {
    return this.#young.get(key) ?? this.#old.get(key)
  }

  set(key: string, value: V, weight = 1): void {
    if (this.#youngWeight >= this.#capacity) {
      this.#youngWeight = 0
      this.#old = this.#young
      this.#young = new Map()
    }
    this.#youngWeight += weight
    this.#young.set(key, value)
  }

  take(key: string): V | undefined {
    const value = this.get(key)
    this.#young.delete(key)
    this.#old.delete(key)
    return value
  }
}
