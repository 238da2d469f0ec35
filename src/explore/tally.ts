import type { BatchOutcome, Mishap } from './batch.js'

/** How many failures a result lists. The rest are only counted. */
export const LISTED_MAX = 20

/** The order in which failures are worth looking at. */
export function bySize(a: { faults: number; run: number }, b: typeof a): number {
  return a.faults - b.faults || a.run - b.run
}

/** What the runs of a search add up to, in bounded memory. */
export class Tally {
  runs = 0
  failures = 0
  inconclusive = 0
  errors = 0
  readonly symptoms = new Map<string, number>()
  /** The failures with the fewest faults. */
  smallest: Mishap[] = []
  firstError: Mishap | undefined
  firstInconclusive: Mishap | undefined

  add({ runs, mishaps }: BatchOutcome): void {
    this.runs += runs
    for (const mishap of mishaps) {
      const { verdict, symptom = '' } = mishap
      if (verdict === 'inconclusive') {
        this.inconclusive++
        this.firstInconclusive ??= mishap
      } else if (verdict === 'error') {
        this.errors++
        this.firstError ??= mishap
      } else {
        this.failures++
        this.symptoms.set(symptom, (this.symptoms.get(symptom) ?? 0) + 1)
        this.smallest = [...this.smallest, mishap].sort(bySize).slice(0, LISTED_MAX)
      }
    }
  }
}
