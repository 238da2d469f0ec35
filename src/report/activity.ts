import { MARKS, type Activity, type Mark } from './model.js'

const SLICES_MAX = 240

type Slice = { all: number } & Partial<Record<Mark, number>>

/** Counts events by time, in slices that double in length as the run goes on. */
export class ActivityCounter implements Activity {
  sliceMs = 0.125
  slices: Slice[] = []

  add(timeMs: number, mark: Mark | undefined): void {
    while (timeMs >= this.sliceMs * SLICES_MAX) this.#coarsen()
    const at = Math.floor(timeMs / this.sliceMs)
    while (this.slices.length <= at) this.slices.push({ all: 0 })
    const slice = this.slices[at] as Slice
    slice.all++
    if (mark) slice[mark] = (slice[mark] ?? 0) + 1
  }

  #coarsen(): void {
    const merged: Slice[] = []
    for (const [at, slice] of this.slices.entries()) {
      const sum = (merged[at >> 1] ??= { all: 0 })
      for (const key of ['all', ...MARKS] as const) {
        if (slice[key]) sum[key] = (sum[key] ?? 0) + slice[key]
      }
    }
    this.slices = merged
    this.sliceMs *= 2
  }
}
