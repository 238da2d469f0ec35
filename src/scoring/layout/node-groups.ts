import { GOSSIP_OVERHEAD_BYTES, NETWORK_DEFAULTS } from '../../network/options.js'
import type { ScoringOptions } from '../../p2p/scoring/score-options.js'
import type { NodeGroup, NodeSettings } from '../../scenario/scenario.js'
import type { Overlay } from '../presets/preset.js'
import type { Group } from '../schema/experiment.js'
import type { Layout, LayoutNode } from './layout.js'
import { overlayOf } from './score-settings.js'

/** How an attack sets the routers of corrupt groups. */
export interface AttackRouter {
  /** Laid over the overlay of corrupt groups, under each group's own. It may break the specification. */
  readonly overlay?: Partial<Overlay>
  /** For the routers of corrupt groups that do not score their peers. */
  readonly scoring?: ScoringOptions
}

function scoringOptions({ experiment, scoreOf }: Layout, group: string): ScoringOptions {
  const { enabled, banPenalty, inspectionPenalty } = experiment.defences
  const roles = Object.entries(experiment.groups).flatMap(([name, { applicationScore }]) =>
    applicationScore === undefined ? [] : [[name, applicationScore] as const],
  )
  const application = { roles: Object.fromEntries(roles), banPenalty, inspectionPenalty }
  return { ...scoreOf(group), application: (enabled || roles.length > 0) && application }
}

function gossipSettings(
  layout: Layout,
  name: string,
  group: Group,
  attack?: AttackRouter,
): NodeSettings {
  const { experiment, flows, channelOf } = layout
  const { corrupt, router } = group
  const scores = experiment.scoring && (group.scoring ?? !corrupt)
  const delays = Object.entries(experiment.topics).map(([topic, { validationDelay }]) => {
    const delay = group.validationDelay ?? validationDelay ?? experiment.validationDelay
    return [channelOf(topic), delay ?? 0] as const
  })
  // Beside a body, a frame holds the envelope and the router's own fields.
  const frameBytes = flows.map(({ sizeBytes }) => sizeBytes + 2 * GOSSIP_OVERHEAD_BYTES)
  return {
    ...(router && { router }),
    idontwant: group.idontwant ?? experiment.idontwant,
    scoring: scores ? scoringOptions(layout, name) : corrupt && (attack?.scoring ?? false),
    overlay: overlayOf(experiment, group, corrupt ? attack?.overlay : undefined),
    validationDelay: Object.fromEntries(delays),
    maxGossipBytes: Math.max(NETWORK_DEFAULTS.maxGossipBytes, ...frameBytes),
    ...(layout.countsBytes && { countBytesAfter: layout.measureFromMs }),
    ...(!corrupt && { sampleInterval: experiment.sampleInterval }),
    ...((corrupt || !experiment.defences.enabled) && { inspector: false, misbehavior: false }),
  }
}

/** A group's own figure comes first, then its region's, then the experiment's. */
function linkSettings(
  { experiment, latencies }: Layout,
  group: Group,
  { region }: LayoutNode,
): NodeSettings {
  const place = region === undefined ? undefined : experiment.regions[region]
  const rate = (key: 'bandwidthBytesPerSecond' | 'downlinkBytesPerSecond'): number | undefined =>
    group[key] ?? place?.[key] ?? experiment[key]
  return {
    region,
    linkLatency: group.latency ?? experiment.latency,
    linkLatencyTo: group.latency === undefined ? latencies.get(region ?? '') : undefined,
    linkJitter: group.jitter ?? experiment.jitter,
    bandwidthBytesPerSecond: rate('bandwidthBytesPerSecond'),
    downlinkBytesPerSecond: rate('downlinkBytesPerSecond'),
    bandwidthSharing: experiment.bandwidthSharing,
  }
}

/** From 100.64.0.0/10, which has room for 64 groups. */
function sharedIp(groupIndex: number, address: number): string {
  return `100.${64 + groupIndex}.${(address + 1) >> 8}.${(address + 1) & 255}`
}

/** The experiment's groups as a scenario's. */
export function nodeGroups(
  layout: Layout,
  observers: ReadonlySet<string>,
  attack?: AttackRouter,
): Record<string, NodeGroup> {
  const groups = Object.entries(layout.experiment.groups).map(([name, group], index) => {
    const { count, corrupt, ips } = group
    const alike = gossipSettings(layout, name, group, attack)
    const scores = layout.experiment.scoring && (group.scoring ?? !corrupt)
    const settings = (position: number): NodeSettings => ({
      ...alike,
      ...linkSettings(layout, group, layout.node(`${name}-${position}`) as LayoutNode),
      sampleStats: scores && observers.has(`${name}-${position}`),
      ...(ips !== undefined && { ip: sharedIp(index, position % ips) }),
    })
    return [name, { count, corrupt: corrupt ? 'all' : [], settings }] as const
  })
  return Object.fromEntries(groups)
}
