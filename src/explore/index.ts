/**
 * Searches for faults that break a scenario. `explore` runs it under thousands of fault plans, and
 * hands back the smallest plan for each symptom, with an account of what it tried and never reached.
 *
 * @example
 * ```ts
 * import { explore } from 'turncoat/explore'
 *
 * const { findings } = await explore('hotstuff', { params: { bug: 'small-quorum' }, runs: 100 })
 * for (const { symptom, plan } of findings) console.log(symptom, plan.faults)
 * ```
 *
 * @module turncoat/explore
 */
import type { Scenario } from '../scenario/scenario.js'
import { planned as underPlan } from './plans/planned-setup.js'

export type { FaultKind, SearchRuntime, StrategyName } from './choices.js'
export type { Coverage } from './coverage.js'
export { explore, type ExploreOptions } from './explore.js'
export type { Destination } from './findings.js'
export type { FaultPlan, PlannedFault } from './plans/fault-plan.js'
export { SearchFileError } from './json-file.js'
export { mergeShards } from './merge.js'
export type { Finding, SearchResult } from './result.js'
export type { StrategyOptions } from './strategies/strategy.js'
export { summarizeSearch } from './summary.js'
export type { Shard, SweepProgress } from './sweep.js'

/**
 * A scenario under a fault plan, which the traces of a search name as theirs.
 *
 * @deprecated To run a plan, give its file to `runScenario`.
 */
export const planned: Scenario = underPlan
