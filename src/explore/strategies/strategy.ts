import type { Duration } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import { expandInstances, type Instance } from '../../scenario/schema/instances.js'
import type { RunResult } from '../../trace/types.js'
import type { FaultKind, StrategyName } from '../choices.js'
import type { Job, Outcome } from '../job.js'
import type { FaultPlan } from '../plans/fault-plan.js'
import type { SearchResult } from '../result.js'
import { runUnder, type Subject, type TrySettings } from '../subject.js'

/** What decides the plans of a search. Each option belongs to the strategies that it names. */
export interface StrategyOptions {
  /** Default: `auto`. */
  readonly strategy?: StrategyName
  /** The first run's seed. Each further run takes the next. Default: 1. */
  readonly seed?: number
  /**
   * Default: 5,000 for `auto` and 1,000 for the others; but every schedule for `static` and
   * `schedules`, and no limit with a budget.
   */
  readonly runs?: number
  /** How long a fault may last, or for `twins` a run, in virtual time. Default: 5s, which `auto` raises for a slow protocol. */
  readonly window?: Duration
  /**
   * `auto`, `seeds`: the kinds of benign fault to draw from. Default: `loss`, `delay`, `partition`
   * and `crash`, and for `auto` also `power-cut`, `pause` and `clock`.
   */
  readonly faults?: readonly FaultKind[]
  /**
   * `auto`: how many members of one run may lie or run twice. Default: as many as the scenario marks
   * as corrupt or the protocol tolerates, or one if it has `withLeaders`; and else none.
   */
  readonly faulty?: number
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

/** A source of plans. Unless it learns, a run's plan depends on nothing but its number and seed. */
export interface Strategy {
  /** How many plans there are, if there is an end to them. */
  readonly size?: number
  planAt(run: number, seed: number): FaultPlan | Promise<FaultPlan> | Omit<Job, 'run'>
  /** Told of each outcome, in the order of the runs. */
  learn?(job: Job, outcome: Outcome): void
  /** How many plans it draws beyond the outcomes that it has had. */
  ahead?(outcomes: number): number
  /** What it adds to the result. */
  account?(): Pick<SearchResult, 'behaviours' | 'untried'>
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
  plan: Omit<FaultPlan, 'seed'> & { readonly seed?: number },
  settings: TrySettings,
): Promise<RunResult> {
  const { result } = await runUnder(subject, { seed: TRIAL_SEED, ...plan }, settings)
  if (result.verdict !== 'error' || plan.faults.length > 0) return result
  throw new ConfigError(
    [
      `"${result.scenario}" breaks even without faults: ${result.reason}`,
      ...result.diagnostics.slice(-3),
    ].join('; '),
  )
}
