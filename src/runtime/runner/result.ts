import { attackerName } from '../../attacker/attack-session.js'
import type { RuleData } from '../../faults/rule.js'
import type { Stack } from '../../members/command.js'
import type { Judge } from '../../scenario/checks/judge.js'
import { decide, type Ending } from '../../scenario/checks/verdict.js'
import { warningsOf } from '../../scenario/checks/warnings.js'
import { repeatCommand } from '../../scenario/load/repeat.js'
import type { Plan } from '../../scenario/plan.js'
import type { RunResult, TraceEvent } from '../../trace/types.js'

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
  /** Why the run shows nothing, whatever its checks say. */
  readonly doubts: readonly string[]
  readonly repeat: string | undefined
  readonly stack: Stack
  /** What a simulated run used that the simulator cannot make repeatable. */
  readonly escapes: Iterable<string> | undefined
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

/** The reason of a run that an `error` event ended. */
export function describeFailure({ instances, seed }: Plan, { node, data }: TraceEvent): string {
  const instance = instances.find(({ name }) => name === node)
  if (instance?.program) return `${node} ${String(data)}`
  const code = instance?.app ? 'application' : 'engine'
  const who = instance ? `the ${code} of ${node}` : 'a promise that nobody awaited'
  return `${who} threw, with seed ${seed}: ${String(data)}`
}

export function resultOf(plan: Plan, judge: Judge, aftermath: Aftermath): RunResult {
  const { name: scenario, seed, address } = plan
  const { runtime, startMs, endMs, trace, traceDigest, nodes, diagnostics } = aftermath
  const activeFaults = aftermath.rules.flatMap(({ name, effect }) =>
    judge.hits(name) === 0 || judge.isOver(name) || 'nodes' in effect ? [] : name,
  )
  const findings = judge.finish({ reason: aftermath.ending.reason, startMs, endMs, activeFaults })
  const { failure, metrics, drops } = findings
  const unjudged = failure !== undefined && aftermath.ending.reason !== 'error'
  const ending: Ending = unjudged ? { reason: 'error', detail: failure } : aftermath.ending
  const declared = declaredFaults(plan, aftermath.rules)
  const unfired = declared.flatMap(({ name, optional }) =>
    optional || judge.hits(name) > 0 ? [] : name,
  )
  const { verdict, reason } = decide(ending, findings, unfired, aftermath.doubts)
  const escapes = [...(aftermath.escapes ?? [])].map((use) => `the run may not repeat: ${use}`)
  const warnings = [...warningsOf(plan), ...escapes]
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
    checks: findings.checks.map(({ timed: _, ...check }) => check),
    faults: declared.map(({ name }) => ({ name, hits: judge.hits(name) })),
    nodes,
    drops,
    repeat: aftermath.repeat ?? (address && repeatCommand(address, runtime)) ?? null,
    diagnostics,
    ...(warnings.length > 0 && { warnings }),
    ...aftermath.stack,
  }
}
