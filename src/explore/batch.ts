import type { Verdict } from '../trace/types.js'
import type { Search } from './search.js'
import { runUnder, symptomOf } from './subject.js'

/** Some runs of a search: `count` of them, from `first` on and `stride` apart. */
export interface Batch {
  readonly first: number
  readonly count: number
  readonly stride: number
  readonly stopAtFirst: boolean
}

/** A run that did not pass. */
export interface Mishap {
  readonly run: number
  readonly seed: number
  readonly verdict: Exclude<Verdict, 'pass'>
  /** For a failure, the check that broke. */
  readonly symptom: string | undefined
  readonly reason: string
  readonly faults: number
  readonly events: number
  readonly traceDigest: string
}

export interface BatchOutcome {
  readonly runs: number
  readonly mishaps: readonly Mishap[]
}

export async function runBatch(search: Search, batch: Batch): Promise<BatchOutcome> {
  const mishaps: Mishap[] = []
  for (let done = 0; done < batch.count; done++) {
    const run = batch.first + done * batch.stride
    const plan = await search.planAt(run)
    const result = await runUnder(search.subject, plan)
    const { seed, traceDigest } = result
    const faults = plan.faults.length
    const { events = 0 } = result.metrics
    const facts = { run, seed, faults, events, traceDigest, symptom: symptomOf(result) }
    if (result.verdict !== 'pass') {
      mishaps.push({ ...facts, verdict: result.verdict, reason: result.reason })
    } else if (faults > 0 && result.metrics.plannedFaultsFired === 0) {
      mishaps.push({ ...facts, verdict: 'inconclusive', reason: 'none of its faults fired' })
    }
    if (batch.stopAtFirst && result.verdict === 'fail') return { runs: done + 1, mishaps }
  }
  return { runs: batch.count, mishaps }
}
