/** A histogram as plain data: each rounded value with how often it came, in rising order. */
export type Bins = readonly (readonly [value: number, count: number])[]

/**
 * Percentiles in bounded memory. Values are rounded to a tenth below 100 and to three figures above,
 * so a percentile is off by half a percent at most.
 */
export class Histogram {
  readonly #counts = new Map<number, number>()
  #total = 0
  #sum = 0

  get count(): number {
    return this.#total
  }

  /** Of the values as they were given. Undefined if there are none. */
  get mean(): number | undefined {
    return this.#total === 0 ? undefined : this.#sum / this.#total
  }

  add(value: number, times = 1): void {
    const step = value < 100 ? undefined : 10 ** (Math.floor(Math.log10(value)) - 2)
    const rounded = step ? Math.round(value / step) * step : Math.round(value * 10) / 10
    this.#counts.set(rounded, (this.#counts.get(rounded) ?? 0) + times)
    this.#total += times
    this.#sum += value * times
  }

  bins(): Bins {
    return [...this.#counts].sort(([a], [b]) => a - b)
  }

  /** The smallest value that `percent` of all are at or below. Undefined if there are none. */
  percentile(percent: number): number | undefined {
    let left = Math.ceil((this.#total * percent) / 100)
    return this.bins().find(([, count]) => (left -= count) <= 0)?.[0]
  }
}
