import { z } from 'zod'
import { quoted } from '../base/text.js'
import type { Verdict } from '../trace/types.js'
import { SEARCH_RUNTIMES, STRATEGIES, type StrategyName } from './choices.js'
import { coverageSchema, neverReached } from './coverage.js'
import { versionField } from './json-file.js'
import { faultPlanSchema } from './plans/fault-plan.js'

export const RESULT_VERSION = 2

const count = z.int().nonnegative()
const path = z.string().nullable()

const failureSchema = z.object({
  /** Its number in the search, from 0. */
  run: count,
  seed: z.int(),
  /** How many faults its plan has. */
  faults: count,
  events: count,
  /** The check that broke, or the type and place of an exception. */
  symptom: z.string(),
  reason: z.string(),
  traceDigest: z.string(),
  /** The saved plan. Null without `out`, or for a scenario that was made inline. */
  planFile: path,
})

const findingSchema = failureSchema.extend({
  plan: faultPlanSchema,
  trace: path,
  report: path.default(null),
  /** The command that runs the plan. */
  repeat: z.string().nullable(),
  /** How many runs had this symptom, and the number of the first. */
  runs: count.default(1),
  firstRun: count.default(0),
  /** For a failure to make progress: each node's `status()`, and what it last did. */
  status: z.array(z.string()).default([]),
  /** On a real network: how often the shrunk plan was run, and how often it failed. */
  repeats: z.object({ runs: count, failed: count }).nullable().default(null),
})

export const resultSchema = z.object({
  version: versionField(RESULT_VERSION),
  scenario: z.string(),
  verdict: z.enum(['pass', 'fail', 'error', 'inconclusive']),
  /** One sentence on why the verdict is what it is. */
  reason: z.string().default(''),
  runs: count,
  failures: count,
  /** Runs that never reached their end, or in which no planned fault fired or a check saw nothing. */
  inconclusive: count,
  /** Runs in which a script, a check or the harness threw. */
  errors: count,
  /** Runs that went differently when they were repeated. */
  unrepeatable: count.default(0),
  runsPerSecond: z.number(),
  /** The first of the findings. */
  smallest: findingSchema.nullable(),
  /** One for each symptom, shrunk until no fault can be taken from it. The smallest comes first. */
  findings: z.array(findingSchema).default([]),
  /** How many failures each symptom had. */
  symptoms: z.record(z.string(), count),
  /** The 20 failures with the fewest events, as they were found. */
  failed: z.array(failureSchema),
  coverage: coverageSchema.prefault({}),
  /** For `auto`: after so many runs, so many different behaviours had been seen. */
  behaviours: z.array(z.tuple([count, count])).default([]),
  /** What the search left out, and how to ask for it. */
  untried: z.array(z.string()).default([]),
  /** The path of `search.html`. Null without `out`, and for a pass of another strategy than `auto`. */
  page: path.default(null),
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

/** What a search came to: the content of its `result.json`, and of `--json`. */
export type SearchResult = z.infer<typeof resultSchema>
/** One symptom that a search met, with the smallest plan that shows it. */
export type Finding = z.infer<typeof findingSchema>

/**
 * A search proves little if fewer of its runs than this share did. Most Twins schedules leave no
 * quorum by design, so less is asked of that strategy.
 */
const conclusiveShareMin = (strategy: StrategyName): number => (strategy === 'twins' ? 0.01 : 0.05)

type Evidence = Pick<
  SearchResult,
  'runs' | 'failures' | 'inconclusive' | 'errors' | 'unrepeatable' | 'stopped' | 'coverage'
>

/** Why a search that found nothing is no pass, if it is none. */
function doubtAbout(
  { runs, inconclusive, unrepeatable, coverage, stopped }: Evidence,
  strategy: StrategyName,
): string | undefined {
  // A shard may have no share of a short search.
  if (runs === 0) return stopped === 'complete' ? undefined : 'no run ended within the budget'
  const conclusive = runs - inconclusive
  const unfired = neverReached(coverage.ownFaults)
  const unreached = neverReached(coverage.sometimes)
  if (conclusive < runs * conclusiveShareMin(strategy)) {
    return `${conclusive === 0 ? 'none' : `only ${conclusive}`} of ${runs} runs proved anything`
  }
  if (unfired.length > 0) return `the scenario's own fault ${quoted(unfired)} never fired`
  if (unreached.length > 0) return `no run reached ${quoted(unreached)}`
  return unrepeatable > 0 ? 'a run went differently when it was repeated' : undefined
}

/** A search that found nothing passes only if it ended as planned, and its runs meant something. */
export function judgeSearch(
  evidence: Evidence,
  strategy: StrategyName,
): { verdict: Verdict; reason: string } {
  const { runs, failures, errors, stopped } = evidence
  if (failures > 0) return { verdict: 'fail', reason: `${failures} of ${runs} runs failed` }
  if (errors > 0) return { verdict: 'error', reason: `${errors} of ${runs} runs ended in an error` }
  if (stopped === 'interrupted') return { verdict: 'error', reason: 'the search was interrupted' }
  const doubt = doubtAbout(evidence, strategy)
  return doubt
    ? { verdict: 'inconclusive', reason: doubt }
    : { verdict: 'pass', reason: 'no run failed' }
}

export function perSecond(runs: number, seconds: number): number {
  return seconds > 0 ? Math.round((10 * runs) / seconds) / 10 : 0
}
