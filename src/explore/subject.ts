import { runPlan } from '../runtime/runner/run-plan.js'
import type { RunSettings } from '../runtime/runner/run.js'
import type { Located } from '../scenario/load/load.js'
import { buildSetup, planFromSetup } from '../scenario/plan.js'
import type { ScenarioSetup } from '../scenario/scenario.js'
import type { RunResult } from '../trace/types.js'
import type { SearchRuntime } from './choices.js'
import type { FaultPlan } from './plans/fault-plan.js'
import { applyPlan, PLANNED_SOURCE } from './plans/planned-setup.js'

/** The scenario under search, with its parameters. */
export interface Subject extends Located {
  readonly params: Readonly<Record<string, unknown>>
  readonly runtime: SearchRuntime
}

export function baseSetup({ scenario, params }: Subject, seed: number): Promise<ScenarioSetup> {
  return buildSetup(scenario, { params, seed })
}

/** Runs the subject under a fault plan, with an address by which it can be replayed. */
export async function runUnder(
  subject: Subject,
  plan: FaultPlan,
  settings: Omit<RunSettings, 'runtime'> = {},
): Promise<RunResult> {
  const { scenario, source, params, runtime } = subject
  const { seed } = plan
  const address = source && { ...PLANNED_SOURCE, seed, params: { scenario: source, params, plan } }
  const setup = applyPlan(await baseSetup(subject, seed), plan)
  return runPlan(planFromSetup(scenario.name, setup, { seed }, address), { ...settings, runtime })
}

/** How a failed run failed: the name of the check that broke first. */
export function symptomOf({ verdict, end, checks }: RunResult): string | undefined {
  if (verdict !== 'fail') return undefined
  return end === 'engine-error' ? 'an engine threw' : checks.find(({ held }) => !held)?.name
}
