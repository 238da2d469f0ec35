import type { BatchOutcome, Mishap } from './batch.js'

/** How many failures a result lists. The rest are only counted. */
export const LISTED_MAX = 20

type Sized = Pick<Mishap, 'run' | 'faults' | 'events'>

/** Before shrinking, a short run is the best sign of a plain failure, and the cheapest to shrink. */
export function byLength(a: Sized, b: Sized): number {
  return a.events - b.events || a.run - b.run
}

export function bySize(a: Sized, b: Sized): number {
  return a.faults - b.faults || byLength(a, b)
}

/** What the runs of a search add up to, in bounded memory. */
export class Tally {
  runs = 0
  failures = 0
  inconclusive = 0
  errors = 0
  readonly symptoms = new Map<string, number>()
  /** The failures with the fewest events. */
  shortest: Mishap[] = []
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
        this.shortest = [...this.shortest, mishap].sort(byLength).slice(0, LISTED_MAX)
      }
    }
  }
}
