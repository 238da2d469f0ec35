import { attackerName } from '../../attacker/attack-session.js'
import type { Stack } from '../../members/command.js'
import type { Judge } from '../../scenario/checks/judge.js'
import { outcomeOf, type Circumstances } from '../../scenario/checks/outcome.js'
import { warningsOf } from '../../scenario/checks/warnings.js'
import { repeatCommand } from '../../scenario/load/repeat.js'
import type { Plan } from '../../scenario/plan.js'
import type { RunResult, TraceEvent } from '../../trace/types.js'

/** What the runner knows of a run that has stopped. */
export interface Aftermath
  extends
    Circumstances,
    Pick<RunResult, 'runtime' | 'trace' | 'traceDigest' | 'nodes' | 'diagnostics'> {
  readonly repeat: string | undefined
  readonly stack: Stack
  /** What a simulated run used that the simulator cannot make repeatable. */
  readonly escapes: Iterable<string> | undefined
}

function attackName({ setup: { attacker } }: Plan): string | undefined {
  if (!attacker) return undefined
  return 'command' in attacker ? (attacker.name ?? 'attacker') : attackerName(attacker)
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
  const { runtime, trace, traceDigest, nodes, diagnostics } = aftermath
  const escapes = [...(aftermath.escapes ?? [])].map((use) => `the run may not repeat: ${use}`)
  const warnings = [...warningsOf(plan), ...escapes]
  return {
    scenario,
    runtime,
    seed,
    ...outcomeOf(judge, aftermath, attackName(plan)),
    trace,
    traceDigest,
    nodes,
    repeat: aftermath.repeat ?? (address && repeatCommand(address, runtime)) ?? null,
    diagnostics,
    ...(warnings.length > 0 && { warnings }),
    ...aftermath.stack,
  }
}
