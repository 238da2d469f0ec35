import type { Attacker } from '../attacker/attack.js'
import type { ScoringOptions } from '../p2p/scoring/score-options.js'
import type { NodeGroup, NodeSettings, ScenarioSetup } from '../scenario/scenario.js'
import type { AttackContext, ExperimentAttack } from './attack.js'
import { attacks } from './attacks/index.js'
import type { ExperimentInput } from './experiment.js'
import { judging, METRICS } from './judging.js'
import { layOut, type Layout } from './layout.js'
import { planLinks, type Stage } from './links.js'
import { parseExperiment } from './parse.js'
import { describeProblem, ExperimentError } from './problem.js'
import { findProblems } from './rules.js'
import { overlayOf } from './score-settings.js'
import { trafficProtocol, type TrafficMessage } from './traffic.js'
import { findTraps } from './warnings.js'

/** An experiment that is known to be runnable. */
export interface Checked {
  readonly context: AttackContext
  readonly attack: ExperimentAttack | undefined
  readonly observers: ReadonlySet<string>
}

/** Throws an ExperimentError for the first thing that is wrong with an experiment. */
export function checkExperiment(input: unknown): Checked {
  const experiment = parseExperiment(input)
  const context = { ...layOut(experiment), options: experiment.attack ?? {} }
  const attack = attacks.find(({ name }) => name === experiment.attack?.name)
  const [problem] = findProblems(context, [...METRICS, ...(attack?.metrics ?? [])])
  if (problem) throw new ExperimentError(problem)
  const [fault] = attack?.problems?.(context) ?? []
  if (fault) throw new ExperimentError({ ...fault, path: ['attack', ...fault.path] })
  for (const [name, { connectTo = [] }] of Object.entries(experiment.groups)) {
    context.select(connectTo, ['groups', name, 'connectTo'])
  }
  const chosen = experiment.observers
    ? context.select(experiment.observers, ['observers'])
    : context.honest.filter(({ name, group }) => name === `${group}-0`)
  const spy = chosen.find(({ corrupt }) => corrupt)
  if (spy) throw new ExperimentError({ path: ['observers'], message: `${spy.name} is corrupt` })
  const observers = new Set([
    ...chosen.map(({ name }) => name),
    ...(attack?.victims?.(context) ?? []),
  ])
  return { context, attack, observers }
}

function scoringOptions({ experiment, score }: Layout): ScoringOptions {
  const { enabled, banPenalty, inspectionPenalty } = experiment.defences
  const roles = Object.entries(experiment.groups).flatMap(([name, { applicationScore }]) =>
    applicationScore === undefined ? [] : [[name, applicationScore] as const],
  )
  const application = { roles: Object.fromEntries(roles), banPenalty, inspectionPenalty }
  return { ...score, application: (enabled || roles.length > 0) && application }
}

/** From 100.64.0.0/10, which has room for 64 groups. */
function sharedIp(groupIndex: number, address: number): string {
  return `100.${64 + groupIndex}.${(address + 1) >> 8}.${(address + 1) & 255}`
}

function nodeGroups({ context, attack, observers }: Checked): Record<string, NodeGroup> {
  const { experiment } = context
  const scoring = scoringOptions(context)
  const groups = Object.entries(experiment.groups).map(([name, group], index) => {
    const { count, corrupt, ips } = group
    const scores = experiment.scoring && (group.scoring ?? !corrupt)
    const alike: NodeSettings = {
      scoring: scores ? scoring : corrupt && (attack?.scoring ?? false),
      overlay: { ...overlayOf(experiment), ...(corrupt && attack?.overlay), ...group.overlay },
      linkLatency: group.latency ?? experiment.latency,
      linkJitter: group.jitter ?? experiment.jitter,
      bandwidthBytesPerSecond: group.bandwidthBytesPerSecond ?? experiment.bandwidthBytesPerSecond,
      ...(!corrupt && { sampleInterval: experiment.sampleInterval }),
      ...((corrupt || !experiment.defences.enabled) && { inspector: false, misbehavior: false }),
    }
    const settings = (position: number): NodeSettings => ({
      ...alike,
      sampleStats: scores && observers.has(`${name}-${position}`),
      ...(ips !== undefined && { ip: sharedIp(index, position % ips) }),
    })
    return [name, { count, corrupt: corrupt ? 'all' : [], settings }] as const
  })
  return Object.fromEntries(groups)
}

function attackerOf(stock: ExperimentAttack, context: AttackContext): Attacker<TrafficMessage> {
  return {
    name: stock.name,
    setup(attack) {
      const begin = (): unknown => {
        attack.observe('attack-start')
        return stock.begin(attack, context)
      }
      attack.onStart(() => attack.clock.after(context.attackMs, begin))
      return stock.setup?.(attack, context)
    },
  }
}

function joinScript(stages: readonly Stage[]): ScenarioSetup['script'] {
  return async (network) => {
    const beganMs = network.now()
    for (const { atMs, topology } of stages) {
      await network.runFor(Math.max(0, beganMs + atMs - network.now()))
      await network.setTopology(topology)
    }
  }
}

/**
 * Turns an experiment into what a scenario's function returns. The seed draws its topology. Throws
 * an `ExperimentError` if it cannot be run as written.
 */
export function experimentSetup(
  input: ExperimentInput,
  seed: number,
): ScenarioSetup<TrafficMessage> {
  const checked = checkExperiment(input)
  const { context, attack } = checked
  const { router, signing } = context.experiment
  const [{ topology }, ...joins] = planLinks(context, seed)
  return {
    protocol: trafficProtocol(context),
    nodes: nodeGroups(checked),
    network: { router, signedGossip: signing, topology },
    attacker: attack && attackerOf(attack, context),
    script: joins.length > 0 ? joinScript(joins) : undefined,
    until: context.endMs,
    warnings: findTraps(context).map(describeProblem),
    ...judging(context, attack?.measure?.(context)),
  }
}
