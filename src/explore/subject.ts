import { runTwice } from '../runtime/runner/determinism.js'
import { runPlan } from '../runtime/runner/run-plan.js'
import type { Run, RunSettings } from '../runtime/runner/run.js'
import type { Measure } from '../scenario/checks/check.js'
import { trusted } from '../scenario/checks/user-code.js'
import type { Located } from '../scenario/load/load.js'
import { buildSetup, planFromSetup, type Plan } from '../scenario/plan.js'
import type { ScenarioSetup } from '../scenario/scenario.js'
import { resolveParams } from '../scenario/schema/params.js'
import type { RunResult } from '../trace/types.js'
import type { SearchRuntime } from './choices.js'
import { calmAfterMs, faultyIn, type FaultPlan } from './plans/fault-plan.js'
import { applyPlan, PLANNED_SOURCE } from './plans/planned-setup.js'
import { symptomOf } from './symptom.js'

/** The scenario under search, with its parameters. */
export interface Subject extends Located {
  readonly params: Readonly<Record<string, unknown>>
  readonly runtime: SearchRuntime
}

export interface TrySettings extends Omit<RunSettings, 'runtime'> {
  /** Ends the run this long after its last fault, if that comes before its own deadline. */
  readonly patienceMs?: number
  /** Called before the first event. */
  readonly onOpen?: (run: Run) => void
}

/** A planned run that is over. */
export interface Tried {
  readonly result: RunResult
  /** How it failed. Undefined if it did not, or if only a faulty member threw. */
  readonly symptom: string | undefined
  /** Whether it ran out of patience. Its checks on timing then say nothing. */
  readonly gaveUp: boolean
  /** Whether it had any check on timing. */
  readonly timed: boolean
  /** Whether the scenario has checks, and the plan left it none. */
  readonly unchecked: boolean
}

export function baseSetup({ scenario, params }: Subject, seed: number): Promise<ScenarioSetup> {
  return buildSetup(scenario, { params, seed })
}

async function planFor(
  subject: Subject,
  plan: FaultPlan,
  watch: Measure,
): Promise<Plan & { readonly hadChecks: boolean }> {
  const { scenario, source, params } = subject
  const { seed } = plan
  const address = source && { seed, params: { scenario: source, params, plan }, ...PLANNED_SOURCE }
  const base = await baseSetup(subject, seed)
  const setup = applyPlan(base, plan)
  const measures = [...(setup.measures ?? []), trusted(watch)]
  const planned = planFromSetup(scenario.name, { ...setup, measures }, { seed }, address)
  return {
    hadChecks: Boolean(base.checks?.length),
    ...planned,
    params: resolveParams(scenario, params),
  }
}

/** Runs the subject under a fault plan, with an address by which it can be replayed. */
export async function runUnder(
  subject: Subject,
  plan: FaultPlan,
  { patienceMs = Infinity, onOpen, onEvent, ...settings }: TrySettings = {},
): Promise<Tried> {
  let thrower: string | undefined
  // As a measure, since a listener would be handed a copy of every event.
  const full = await planFor(subject, plan, () => ({
    onEvent(event) {
      if (event.kind === 'error') thrower ??= event.node
      onEvent?.(event)
    },
    onEnd: () => ({}),
  }))
  const { until, checks = [] } = full.setup
  const endsByClock = until !== undefined && typeof until !== 'object'
  const deadlineMs = Math.min(
    full.deadlineMs,
    endsByClock ? Infinity : calmAfterMs(plan) + patienceMs,
  )
  const faulty = plan.strategy === 'auto' ? faultyIn(plan) : []
  const result = await runPlan(
    { ...full, deadlineMs },
    { runtime: subject.runtime, ...settings },
    onOpen,
  )
  // A faulty member may do anything, and a twin that meets its own votes may well throw.
  const excused = full.instances.some(
    ({ name, member }) => name === thrower && faulty.includes(member),
  )
  return {
    result,
    symptom: excused ? undefined : symptomOf(result),
    gaveUp: result.end === 'deadline' && deadlineMs < full.deadlineMs,
    timed: checks.some(({ timed }) => timed),
    unchecked: full.hadChecks && checks.length === 0,
  }
}

/** Runs a plan twice, and says where and why the runs differ. Undefined if they happen not to. */
export async function explainDifference(
  subject: Subject,
  plan: FaultPlan,
): Promise<string | undefined> {
  const full = await planFor(subject, plan, () => ({ onEvent: () => undefined, onEnd: () => ({}) }))
  const { unrepeatable } = await runTwice(full, { runtime: subject.runtime })
  return (
    unrepeatable &&
    `from event #${unrepeatable.event} on; the likely source: ${unrepeatable.source}`
  )
}
