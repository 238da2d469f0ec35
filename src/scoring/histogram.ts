/**
 * Percentiles in bounded memory. Values are rounded to a tenth below 100 and to three figures above,
 * so a percentile is off by half a percent at most.
 */
export class Histogram {
  readonly #counts = new Map<number, number>()
  #total = 0

  get count(): number {
    return this.#total
  }

  add(value: number): void {
    const step = value < 100 ? undefined : 10 ** (Math.floor(Math.log10(value)) - 2)
    const rounded = step ? Math.round(value / step) * step : Math.round(value * 10) / 10
    this.#counts.set(rounded, (this.#counts.get(rounded) ?? 0) + 1)
    this.#total++
  }

  /** The smallest value that `percent` of all are at or below. Undefined if there are none. */
  percentile(percent: number): number | undefined {
    let left = Math.ceil((this.#total * percent) / 100)
    for (const [value, count] of [...this.#counts].sort(([a], [b]) => a - b)) {
      if ((left -= count) <= 0) return value
    }
    return undefined
  }
}
