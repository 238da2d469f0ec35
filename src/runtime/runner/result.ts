import { attackerName } from '../../attacker/attack-session.js'
import type { RuleData } from '../../faults/rule.js'
import type { Stack } from '../../members/command.js'
import type { Judge } from '../../scenario/checks/judge.js'
import { decide, type Ending } from '../../scenario/checks/verdict.js'
import { repeatCommand } from '../../scenario/load/repeat.js'
import type { Plan } from '../../scenario/plan.js'
import type { CheckResult, RunResult } from '../../trace/types.js'

/** What the runner knows of a run that has stopped. */
export interface Aftermath extends Pick<
  RunResult,
  'runtime' | 'trace' | 'traceDigest' | 'nodes' | 'diagnostics'
> {
  readonly ending: Ending
  readonly startMs: number
  readonly endMs: number
  /** The plan's rules, and those that were added during the run. */
  readonly rules: readonly RuleData[]
  readonly repeat: string | undefined
  readonly stack: Stack
}

/** The attack and the rules: all that the scenario says will happen to the network. */
function declaredFaults(
  { setup: { attacker } }: Plan,
  rules: Aftermath['rules'],
): Pick<RuleData, 'name' | 'optional'>[] {
  if (!attacker) return [...rules]
  const name = 'command' in attacker ? (attacker.name ?? 'attacker') : attackerName(attacker)
  return [{ name, optional: false }, ...rules]
}

function published({
  name,
  held,
  expected,
  inconclusive,
  detail,
  events,
}: CheckResult): CheckResult {
  return {
    name,
    held,
    expected,
    ...(inconclusive && { inconclusive }),
    ...(detail !== undefined && { detail }),
    ...(events && { events }),
  }
}

export function resultOf(plan: Plan, judge: Judge, aftermath: Aftermath): RunResult {
  const { name: scenario, seed, address, setup } = plan
  const { runtime, startMs, endMs, trace, traceDigest, nodes, diagnostics } = aftermath
  const findings = judge.finish({ reason: aftermath.ending.reason, startMs, endMs })
  const { failure, metrics, drops } = findings
  const unjudged = failure !== undefined && aftermath.ending.reason !== 'error'
  const ending: Ending = unjudged ? { reason: 'error', detail: failure } : aftermath.ending
  const declared = declaredFaults(plan, aftermath.rules)
  const unfired = declared.flatMap(({ name, optional }) =>
    optional || judge.hits(name) > 0 ? [] : name,
  )
  const { verdict, reason } = decide(ending, findings, unfired)
  return {
    scenario,
    runtime,
    seed,
    verdict,
    reason,
    end: ending.reason,
    trace,
    traceDigest,
    metrics,
    checks: findings.checks.map(published),
    faults: declared.map(({ name }) => ({ name, hits: judge.hits(name) })),
    nodes,
    drops,
    repeat: aftermath.repeat ?? (address && repeatCommand(address, runtime)) ?? null,
    diagnostics,
    ...(setup.warnings?.length && { warnings: setup.warnings }),
    ...aftermath.stack,
  }
}
