import { z } from 'zod'
import { amended } from '../../base/amended.js'
import { toMs } from '../../base/duration.js'
import type { Protocol, Round } from '../../engine/protocol.js'
import { allOf, drained } from '../../scenario/checks/conditions.js'
import { loadScenario } from '../../scenario/load/load.js'
import { buildSetup, DEADLINE_MS, untilMs } from '../../scenario/plan.js'
import { defineScenario, type NodeGroup, type ScenarioSetup } from '../../scenario/scenario.js'
import { comparePositions, toPosition } from '../messages/rounds.js'
import { describeFault } from './describe-fault.js'
import { calmAfterMs, faultPlanSchema, faultyIn, isLie, twinsOf } from './fault-plan.js'
import type { FaultPlan } from './fault-plan.js'
import { createLiar } from './liar.js'
import { countFired, plannedChecks } from './planned-checks.js'
import { plannedRules } from './planned-rules.js'
import { plannedScript } from './planned-script.js'

/** How long a run goes on past a bound that it has missed, as a restart is not over at once. */
const BOUND_MARGIN_MS = 2000

/** The scenario with the plan's faulty members in place of its own, and with no attacker. */
function recast(base: ScenarioSetup, plan: FaultPlan): ScenarioSetup {
  const liars = plan.faults.filter(isLie).map(({ node }) => node)
  const groups = Object.entries(base.nodes).map(([name, group]): [string, NodeGroup] => {
    const positions = (members: readonly string[]): number[] =>
      [...Array(group.count).keys()].filter((at) => members.includes(`${name}-${at}`))
    return [name, amended(group, { corrupt: positions(liars), twins: positions(twinsOf(plan)) })]
  })
  return amended(base, { nodes: Object.fromEntries(groups), attacker: undefined })
}

function leaderOf({ schedule, leaders: inTurn = [] }: FaultPlan, round: Round): string {
  const position = toPosition(round)
  if (!schedule) {
    const turn = position.reduce((sum, part) => sum + Math.abs(part))
    return inTurn[turn % inTurn.length] as string
  }
  const { leaders, rounds } = schedule
  const at = rounds
    ? rounds.findLastIndex((each) => comparePositions(toPosition(each), position) <= 0)
    : (position[0] ?? 1) - 1
  return leaders[Math.min(Math.max(at, 0), leaders.length - 1)] as string
}

function withLeaders(protocol: Protocol, plan: FaultPlan): Protocol {
  if (!protocol.withLeaders || !(plan.schedule ?? plan.leaders)) return protocol
  return protocol.withLeaders((round) => leaderOf(plan, round))
}

/** The time that the faults take is added to the run's. */
function prolonged(base: ScenarioSetup, extraMs: number): ScenarioSetup {
  const lengthMs = untilMs(base)
  const deadlineMs = toMs(base.deadline ?? DEADLINE_MS + (lengthMs ?? 0))
  const until = lengthMs === undefined ? base.until : lengthMs + extraMs
  return amended(base, { until, deadline: deadlineMs + extraMs })
}

/** A run that is due to end under faults first gets the time to meet its `eventually` checks. */
function awaitingChecks(setup: ScenarioSetup): ScenarioSetup {
  const { checks = [], clients, until = clients?.length ? drained() : undefined } = setup
  const awaited = checks.flatMap(({ awaits }) => awaits ?? [])
  if (awaited.length === 0 || (until !== undefined && typeof until !== 'object')) return setup
  return { ...setup, until: allOf(...(until ? [until] : []), ...awaited) }
}

/** A run that has missed a check's bound is known to have failed, so it need not go on. */
function endingAtBound(setup: ScenarioSetup, calmMs: number): ScenarioSetup {
  const { checks = [], deadline = DEADLINE_MS, script, faults = [], attacker } = setup
  const disturbed = script !== undefined || attacker !== undefined || faults.length > 0
  const timed = untilMs(setup) !== undefined
  if (disturbed || timed || checks.some(({ kind }) => kind === 'eventually')) return setup
  const bounds = checks.map(({ withinMs = Infinity }) => calmMs + withinMs + BOUND_MARGIN_MS)
  return { ...setup, deadline: Math.min(toMs(deadline), ...bounds) }
}

function timedFor(base: ScenarioSetup, plan: FaultPlan): ScenarioSetup {
  if (plan.schedule) {
    // Twins does not model timing: what a run shows should follow from its schedule alone.
    const network = { linkJitter: 0, ...base.network }
    return amended(base, { network, until: plan.schedule.lengthMs, deadline: undefined })
  }
  const calmMs = calmAfterMs(plan)
  const setup = endingAtBound(prolonged(base, calmMs), calmMs)
  return calmMs > 0 ? awaitingChecks(setup) : setup
}

/** A scenario's setup with a plan's faults, liars, twins and leaders added. */
export function applyPlan(given: ScenarioSetup, plan: FaultPlan): ScenarioSetup {
  const { strategy, faults } = plan
  // A plan's faulty members together with the scenario's would be too many.
  const own = strategy === 'auto' ? faultyIn(plan).length > 0 : strategy !== 'seeds'
  const base = own ? recast(given, plan) : given
  const protocol = withLeaders(base.protocol, plan)
  const names = faults.map(describeFault)
  const scripted = base.script && faults.length > 0 ? plannedScript(base.script, plan) : undefined
  return amended(timedFor(amended(base, { checks: plannedChecks(given, base, plan) }), plan), {
    protocol,
    ...(faults.some(isLie) && { attacker: createLiar(plan, protocol) }),
    ...(scripted && { script: scripted.script }),
    faults: [
      ...(base.faults ?? []).map((rule) => rule.optional()),
      ...plannedRules(plan, names, protocol),
    ],
    measures: [
      ...(base.measures ?? []),
      countFired(names),
      ...(scripted ? [scripted.measure] : []),
    ],
    stopWhenBroken: true,
  })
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
