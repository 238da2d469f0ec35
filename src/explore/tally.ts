import { addReached, type Coverage } from './coverage.js'
import type { Job, Outcome } from './job.js'

/** How many failures a result lists. The rest are only counted. */
export const LISTED_MAX = 20
/** Plans shrink to different ends, so several of each symptom are kept. */
const KEPT_OF_A_SYMPTOM = 3
const SYMPTOMS_MAX = 50

/** A run that did not pass. */
export interface Mishap extends Pick<Job, 'run' | 'plan'>, Pick<Outcome, 'reason' | 'events'> {
  readonly symptom: string
  readonly faults: number
}

type Sized = Pick<Mishap, 'run' | 'faults' | 'events'>

/** Before shrinking, a short run is the best sign of a plain failure, and the cheapest to shrink. */
export function byLength(a: Sized, b: Sized): number {
  return a.events - b.events || a.run - b.run
}

export function bySize(a: Sized, b: Sized): number {
  return a.faults - b.faults || byLength(a, b)
}

/** The failures that have one symptom. */
export interface Failures {
  runs: number
  readonly firstRun: number
  shortest: Mishap[]
}

const withAmong = (mishaps: Mishap[], mishap: Mishap, max: number): Mishap[] =>
  [...mishaps, mishap].sort(byLength).slice(0, max)

/** What the runs of a search add up to, in bounded memory. */
export class Tally {
  runs = 0
  failures = 0
  inconclusive = 0
  errors = 0
  unrepeatable = 0
  readonly coverage: Coverage
  readonly symptoms = new Map<string, Failures>()
  /** The failures with the fewest events. */
  shortest: Mishap[] = []
  firstError: Mishap | undefined
  firstInconclusive: Mishap | undefined
  firstUnrepeatable: Mishap | undefined

  constructor(coverage: Coverage) {
    this.coverage = coverage
  }

  add({ run, plan }: Job, outcome: Outcome): void {
    const { verdict, symptom = '', reason, events } = outcome
    const mishap = { run, plan, symptom, reason, events, faults: plan.faults.length }
    this.runs++
    addReached(this.coverage, outcome.reached)
    if (outcome.unrepeatable) {
      this.unrepeatable++
      this.firstUnrepeatable ??= mishap
    }
    if (verdict === 'inconclusive') {
      this.inconclusive++
      this.firstInconclusive ??= mishap
    } else if (verdict === 'error') {
      this.errors++
      this.firstError ??= mishap
    } else if (verdict === 'fail') this.#addFailure(mishap)
  }

  #addFailure(mishap: Mishap): void {
    const { symptoms } = this
    this.failures++
    this.shortest = withAmong(this.shortest, mishap, LISTED_MAX)
    const alike = symptoms.get(mishap.symptom) ?? { runs: 0, firstRun: mishap.run, shortest: [] }
    alike.runs++
    alike.shortest = withAmong(alike.shortest, mishap, KEPT_OF_A_SYMPTOM)
    if (symptoms.size < SYMPTOMS_MAX) symptoms.set(mishap.symptom, alike)
  }
}
