import type { Duration } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import { expandInstances, type Instance } from '../../scenario/schema/instances.js'
import type { RunResult, TraceEvent } from '../../trace/types.js'
import type { FaultKind, StrategyName } from '../choices.js'
import type { FaultPlan } from '../plans/fault-plan.js'
import { runUnder, type Subject } from '../subject.js'

/** What decides the plans of a search. Each option belongs to the strategies that it names. */
export interface StrategyOptions {
  readonly strategy: StrategyName
  /** The first run's seed. Each further run takes the next. Default: 1. */
  readonly seed?: number
  /** Default: 1,000; but every schedule for `static` and `schedules`, and no limit with a budget. */
  readonly runs?: number
  /** How long a fault may last, or for `twins` a run, in virtual time. Default: 5s. */
  readonly window?: Duration
  /** `seeds`: the kinds of fault to draw from. Default: all but `duplicate`. */
  readonly faults?: readonly FaultKind[]
  /** `twins`: how many members run twice. Default: 1. */
  readonly twins?: number
  /** `twins`: how many groups each round's partition has. Default: 2. */
  readonly groups?: number
  /** `twins`, `byzzfuzz`: how many rounds have faults. Default: 7 and 10. */
  readonly rounds?: number
  /** `twins`: one leader and one partition for all rounds. Default: false. */
  readonly static?: boolean
  /** `twins`: the path of a schedule file of the Twins authors' simulator, to run instead. */
  readonly schedules?: string
  /** `byzzfuzz`: how many lies a run has. Default: drawn for each run. */
  readonly processFaults?: number
  /** `byzzfuzz`: how many partitions a run has. Default: drawn for each run. */
  readonly networkFaults?: number
}

/** A source of plans. Which plan a run gets depends on nothing but its number and seed. */
export interface Strategy {
  /** How many plans there are, if there is an end to them. */
  readonly size?: number
  planAt(run: number, seed: number): FaultPlan | Promise<FaultPlan>
}

export const RUNS = 1000
export const WINDOW: Duration = '5s'

/** The same for every search, so that a seed draws the same plan whichever seed came first. */
export const TRIAL_SEED = 1

/** The members that can be given a part in a plan. */
export function membersOf(setup: ScenarioSetup): Instance[] {
  return expandInstances(setup, {}, {}).filter(({ copy, ejected }) => copy === 0 && !ejected)
}

/** A run to learn from before the search begins. */
export async function trial(
  subject: Subject,
  plan: Omit<FaultPlan, 'seed'>,
  onEvent?: (event: TraceEvent) => void,
): Promise<RunResult> {
  const result = await runUnder(subject, { ...plan, seed: TRIAL_SEED }, { onEvent })
  if (result.verdict !== 'error' || plan.faults.length > 0) return result
  throw new ConfigError(`"${result.scenario}" breaks even without faults: ${result.reason}`)
}
