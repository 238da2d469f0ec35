import { z } from 'zod'
import type { Verdict } from '../trace/types.js'
import { SEARCH_RUNTIMES, STRATEGIES } from './choices.js'
import { versionField } from './json-file.js'
import { faultPlanSchema } from './plans/fault-plan.js'

export const RESULT_VERSION = 1

const count = z.int().nonnegative()
const path = z.string().nullable()

const failureSchema = z.object({
  /** Its number in the search, from 0. */
  run: count,
  seed: z.int(),
  /** How many faults its plan has. */
  faults: count,
  events: count,
  /** The check that broke. */
  symptom: z.string(),
  reason: z.string(),
  traceDigest: z.string(),
  /** The saved plan. Null without `out`, or for a scenario that was made inline. */
  planFile: path,
})

export const resultSchema = z.object({
  version: versionField(RESULT_VERSION),
  scenario: z.string(),
  verdict: z.enum(['pass', 'fail', 'error', 'inconclusive']),
  runs: count,
  failures: count,
  /** Runs that never reached their end, or in which no planned fault fired or a check saw nothing. */
  inconclusive: count,
  /** Runs in which a script, a check or the harness threw. */
  errors: count,
  runsPerSecond: z.number(),
  /** A failure, shrunk until no fault can be taken from it. */
  smallest: failureSchema
    .extend({ trace: path, repeat: z.string().nullable(), plan: faultPlanSchema })
    .nullable(),
  /** How many failures each check had. */
  symptoms: z.record(z.string(), count),
  /** The 20 failures with the fewest events, as they were found. */
  failed: z.array(failureSchema),
  /** What else a reader should know, such as why the first inconclusive run was so. */
  notes: z.array(z.string()),
  stopped: z.enum(['complete', 'first-failure', 'budget', 'interrupted']),
  seconds: z.number(),
  shard: z.object({ index: z.int().positive(), count: z.int().positive() }),
  /** All that decides the runs. It is the same in every shard. */
  search: z.looseObject({
    /** The scenario, as a command in the same folder names it. Null if it was made inline. */
    target: z.string().nullable(),
    params: z.record(z.string(), z.unknown()),
    runtime: z.enum(SEARCH_RUNTIMES),
    strategy: z.enum(STRATEGIES),
    seed: z.int(),
  }),
})

export type SearchResult = z.infer<typeof resultSchema>
export type Smallest = NonNullable<SearchResult['smallest']>

/** A search that found nothing passes only if it ended as planned, and some run meant something. */
export function verdictOf(
  counts: Pick<SearchResult, 'runs' | 'failures' | 'inconclusive' | 'errors' | 'stopped'>,
): Verdict {
  if (counts.failures > 0) return 'fail'
  if (counts.errors > 0 || counts.stopped === 'interrupted') return 'error'
  return counts.runs > 0 && counts.inconclusive === counts.runs ? 'inconclusive' : 'pass'
}

export function perSecond(runs: number, seconds: number): number {
  return seconds > 0 ? Math.round((10 * runs) / seconds) / 10 : 0
}
