import { z } from 'zod'
import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { checkKnown } from '../../base/text.js'
import { loadScenario } from '../../scenario/load/load.js'
import { buildSetup, DEADLINE_MS } from '../../scenario/plan.js'
import { defineScenario, type NodeGroup, type ScenarioSetup } from '../../scenario/scenario.js'
import { expandInstances } from '../../scenario/schema/instances.js'
import { declared } from './declarations.js'
import { calmAfterMs, faultPlanSchema, isLie, type FaultPlan } from './fault-plan.js'
import { createLiar } from './liar.js'
import { countFired, plannedChecks } from './planned-checks.js'
import { plannedRules } from './planned-rules.js'

/** The scenario with these members as its only corrupt and twinned ones, and with no attacker. */
function recast(
  base: ScenarioSetup,
  corrupt: readonly string[],
  twins: readonly string[],
): ScenarioSetup {
  const groups = Object.entries(base.nodes).map(([name, group]): [string, NodeGroup] => {
    const positions = (members: readonly string[]): number[] =>
      [...Array(group.count).keys()].filter((at) => members.includes(`${name}-${at}`))
    return [name, { ...group, corrupt: positions(corrupt), twins: positions(twins) }]
  })
  return { ...base, nodes: Object.fromEntries(groups), attacker: undefined }
}

function withLies(base: ScenarioSetup, { faults }: FaultPlan): ScenarioSetup {
  const lies = faults.filter(isLie)
  if (lies.length === 0) return base
  return { ...base, attacker: createLiar(lies, base.protocol) }
}

function withSchedule(
  base: ScenarioSetup,
  { leaders, lengthMs }: NonNullable<FaultPlan['schedule']>,
): ScenarioSetup {
  const leaderOf = (round: unknown): string =>
    leaders[Math.min(Math.max(Number(round), 1), leaders.length) - 1] as string
  return {
    ...base,
    protocol: declared(base.protocol, 'withLeaders')(leaderOf),
    // Twins does not model timing: what a run shows should follow from its schedule alone.
    network: { linkJitter: 0, ...base.network },
    until: lengthMs,
    deadline: undefined,
  }
}

/** The time that the faults take is added to the run's. */
function prolonged(base: ScenarioSetup, extraMs: number): ScenarioSetup {
  const { until, deadline } = base
  const timed = until !== undefined && typeof until !== 'object'
  const deadlineMs = toMs(deadline ?? DEADLINE_MS + (timed ? toMs(until) : 0))
  return { ...base, until: timed ? toMs(until) + extraMs : until, deadline: deadlineMs + extraMs }
}

/** A scenario's setup with a plan's faults, liars, twins and leaders added. It serves one run. */
export function applyPlan(given: ScenarioSetup, plan: FaultPlan): ScenarioSetup {
  const { strategy, schedule, faults } = plan
  const liars = faults.filter(isLie).map(({ node }) => node)
  // These two bring faulty nodes of their own. With the scenario's, there would be too many.
  const base = strategy === 'seeds' ? given : recast(given, liars, schedule?.twins ?? [])
  const timed = schedule ? withSchedule(base, schedule) : prolonged(base, calmAfterMs(plan))
  return {
    ...withLies(timed, plan),
    faults: [
      ...(base.faults ?? []).map((rule) => rule.optional()),
      ...plannedRules(plan, timed.protocol),
    ],
    checks: plannedChecks(base, plan),
    measures: [...(base.measures ?? []), countFired(plan)],
    stopWhenBroken: true,
  }
}

/** Refuses a plan that names what its scenario lacks: such a fault would silently do nothing. */
export function checkPlan(base: ScenarioSetup, plan: FaultPlan): void {
  const { strategy, schedule, faults } = plan
  if ((strategy === 'twins') !== (schedule !== undefined)) {
    throw new ConfigError('a plan has a "schedule" if its strategy is twins, and only then')
  }
  if (strategy === 'seeds' && faults.some(isLie)) {
    throw new ConfigError('a plan that omits or mutates messages needs the strategy byzzfuzz')
  }
  const check = (what: string, words: readonly string[], valid: readonly string[]): void =>
    checkKnown('the plan', what, words, valid)
  const instances = expandInstances(applyPlan(base, plan), {}, {})
  const members = instances.map(({ member }) => member)
  const nodes = instances.map(({ name }) => name)
  check('member', [...(schedule?.twins ?? []), ...(schedule?.leaders ?? [])], members)
  for (const fault of faults) {
    if (fault.kind === 'split') check('node', fault.groups.flat(), nodes)
    if ('round' in fault || 'rounds' in fault) declared(base.protocol, 'roundOf')
    if (!isLie(fault)) continue
    check('member', [fault.node, ...fault.to], members)
    const { definitions } = base.protocol.messages
    check('message type', [fault.type], Object.keys(definitions))
    const fields = Object.keys(definitions[fault.type]?.schema.shape ?? {})
    if (fault.kind === 'mutate') check('field', [String(fault.path[0])], fields)
  }
}

/**
 * A scenario under a fault plan. A planned run's trace names this as its scenario, so that replay
 * and other processes can build the run again.
 */
export const planned = defineScenario(
  {
    name: 'planned',
    runtime: 'sim',
    params: {
      scenario: z.object({ module: z.string(), export: z.string() }),
      params: z.record(z.string(), z.unknown()),
      plan: faultPlanSchema,
    },
  },
  async ({ scenario, params, plan }, seed) =>
    applyPlan(await buildSetup(await loadScenario(scenario), { params, seed }), plan),
)

export const PLANNED_SOURCE = { module: 'turncoat/explore', export: 'planned' }
