import { toMs, type Duration } from '../../base/duration.js'
import { suggest, type Path } from '../../base/text.js'
import type { ScoreSettings } from '../../p2p/scoring/score-split.js'
import { NODES_MAX } from '../../scenario/schema/instances.js'
import type { Overlay } from '../presets/preset.js'
import type { Experiment } from '../schema/experiment.js'
import { PLAIN_NAME } from '../schema/fields.js'
import { refuse } from '../schema/problem.js'
import { latencyTable, regionDealer } from './regions.js'
import { overlayOf, scoreSettings } from './score-settings.js'

export interface LayoutNode {
  readonly name: string
  readonly group: string
  readonly corrupt: boolean
  readonly joinMs: number
  readonly region: string | undefined
  readonly topics: readonly string[]
}

export interface Flow {
  readonly topic: string
  readonly publishers: readonly LayoutNode[]
  /** Turns a second, of all its publishers together. */
  readonly perSecond: number
  /** Messages in each turn. */
  readonly burst: number
  readonly sizeBytes: number
  readonly invalidPercent: number
  readonly startMs: number
  readonly stopMs: number
}

/** How an honest group that scores its peers does so. Topics have the experiment's names. */
export interface Scorer {
  readonly group: string
  readonly score: ScoreSettings
  readonly overlay: Overlay
}

/** An experiment with its names looked up. Times count from the engines' start. */
export interface Layout {
  readonly experiment: Experiment
  readonly nodes: readonly LayoutNode[]
  readonly honest: readonly LayoutNode[]
  readonly topics: readonly string[]
  readonly flows: readonly Flow[]
  readonly scorers: readonly Scorer[]
  /** By region, the latency to each region. */
  readonly latencies: ReadonlyMap<string, Readonly<Record<string, Duration>>>
  readonly countsBytes: boolean
  readonly attackMs: number
  readonly measureFromMs: number
  readonly measureUntilMs: number
  readonly endMs: number
  readonly node: (name: string) => LayoutNode | undefined
  /** The channel that carries a topic. It has the topic's name, if a channel can have that. */
  readonly channelOf: (topic: string) => string
  /** A group's score parameters as its routers get them, by channel, whether or not it scores. */
  readonly scoreOf: (group: string) => ScoreSettings
  /** The nodes that names of groups and nodes stand for. An unknown one is an error at `path`. */
  readonly select: (names: readonly string[], path: Path) => LayoutNode[]
  /** Returns the name, if there is such a topic. An unknown one is an error at `path`. */
  readonly topic: (name: string, path: Path) => string
}

/** The dot keeps it apart from every name that is used as it is. */
function channelName(topic: string, index: number): string {
  if (PLAIN_NAME.test(topic)) return topic
  const words = topic.replace(/[^A-Za-z0-9_]+/g, '-').replace(/^[-_]+|-$/g, '')
  return `${words.slice(0, 56) || 'topic'}.${index}`
}

function listNodes(experiment: Experiment, topic: Layout['topic']): LayoutNode[] {
  const { groups, topics } = experiment
  const nextRegion = regionDealer(experiment)
  const total = Object.values(groups).reduce((sum, { count }) => sum + count, 0)
  if (total < 2 || total > NODES_MAX) {
    refuse(['groups'], `an experiment has from 2 to ${NODES_MAX} nodes, not ${total}`)
  }
  return Object.entries(groups).flatMap(([group, { count, corrupt, joinAt, topics: own }]) => {
    const subscribed = own?.map((name) => topic(name, ['groups', group, 'topics']))
    const alike = {
      group,
      corrupt,
      joinMs: toMs(joinAt),
      topics: subscribed ?? Object.keys(topics),
    }
    return Array.from({ length: count }, (_, position) => ({
      name: `${group}-${position}`,
      region: nextRegion(group),
      ...alike,
    }))
  })
}

function selector(groups: readonly string[], nodes: readonly LayoutNode[]): Layout['select'] {
  const known = new Set(groups)
  for (const { name } of nodes) {
    if (known.has(name)) refuse(['groups', name], 'a node of another group has this name too')
    known.add(name)
  }
  return (names, path) => {
    const unknown = names.find((name) => !known.has(name))
    if (unknown !== undefined) {
      refuse(path, `no group or node is named "${unknown}"; ${suggest(unknown, known)}`)
    }
    const wanted = new Set(names)
    return nodes.filter(({ name, group }) => wanted.has(name) || wanted.has(group))
  }
}

function listFlows({
  experiment,
  honest,
  select,
  topic,
  endMs,
  measureFromMs,
}: Omit<Layout, 'flows'>): Flow[] {
  return Object.entries(experiment.traffic).map(
    ([name, { from, start, stop, every, count, ...flow }]) => {
      const path = ['traffic', name]
      const on = topic(flow.topic ?? name, [...path, 'topic'])
      const subscribes = ({ topics }: LayoutNode): boolean => topics.includes(on)
      const publishers = from ? select(from, [...path, 'from']) : honest.filter(subscribes)
      const outsider = publishers.find((node) => !subscribes(node))
      if (outsider) refuse([...path, 'from'], `${outsider.name} does not subscribe to "${on}"`)
      if (publishers.length === 0) refuse([...path, 'from'], 'there is no node to publish it')
      if (every !== undefined && flow.perSecond !== undefined) {
        refuse([...path, 'every'], 'give "perSecond" or "every", not both')
      }
      const perSecond =
        every === undefined ? (flow.perSecond ?? (count === 1 ? 1 : undefined)) : 1000 / toMs(every)
      if (perSecond === undefined) refuse(path, 'it needs "perSecond" or "every"')
      const startMs = toMs(start ?? (count === undefined ? 0 : measureFromMs))
      // Halfway between two turns, so that rounding cannot add or lose one.
      const countedMs = startMs + (((count ?? Infinity) - 0.5) * 1000) / perSecond
      const stopMs = Math.min(endMs, countedMs, toMs(stop ?? endMs))
      if (startMs >= stopMs) refuse([...path, 'start'], 'the flow or the run has ended by then')
      return { ...flow, topic: on, publishers, perSecond, startMs, stopMs }
    },
  )
}

export function layOut(experiment: Experiment): Layout {
  const topics = Object.keys(experiment.topics)
  if (topics.length === 0) refuse(['topics'], 'an experiment needs a topic')
  const topic: Layout['topic'] = (name, path) =>
    topics.includes(name)
      ? name
      : refuse(path, `no topic is named "${name}"; ${suggest(name, topics)}`)
  const nodes = listNodes(experiment, topic)
  const honest = nodes.filter(({ corrupt }) => !corrupt)
  if (honest.length === 0) refuse(['groups'], 'an experiment needs an honest node')
  const measureFromMs = toMs(experiment.warmup)
  const measureUntilMs = measureFromMs + toMs(experiment.duration)
  const byName = new Map(nodes.map((node) => [node.name, node]))
  const channels = new Map(topics.map((name, index) => [name, channelName(name, index)]))
  const channelOf = (name: string): string => channels.get(name) ?? name
  const groups = Object.entries(experiment.groups).map(([group, fields]) => {
    const score = scoreSettings(experiment, fields)
    const scores = experiment.scoring && !fields.corrupt && fields.scoring !== false
    return {
      group,
      score,
      overlay: overlayOf(experiment, fields),
      scores: scores && fields.count > 0,
    }
  })
  const routerScores = new Map(
    groups.map(({ group, score }) => {
      const scored = Object.entries(score.channels).map(
        ([name, values]) => [channelOf(name), values] as const,
      )
      return [group, { ...score, channels: Object.fromEntries(scored) }]
    }),
  )
  const layout = {
    experiment,
    nodes,
    honest,
    topics,
    topic,
    measureFromMs,
    measureUntilMs,
    select: selector(Object.keys(experiment.groups), nodes),
    node: (name: string) => byName.get(name),
    channelOf,
    scoreOf: (group: string) => routerScores.get(group) as ScoreSettings,
    scorers: groups.filter(({ scores }) => scores),
    latencies: latencyTable(experiment),
    countsBytes:
      experiment.countBytes ??
      Object.keys(experiment.pass).some((name) => /(^|\.)bytes/.test(name)),
    attackMs: toMs(experiment.attack?.start ?? measureFromMs),
    endMs: measureUntilMs + toMs(experiment.cooldown),
  }
  return { ...layout, flows: listFlows(layout) }
}
