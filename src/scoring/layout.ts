import { toMs } from '../base/duration.js'
import { suggest } from '../base/text.js'
import type { ScoreSettings } from '../p2p/scoring/score-split.js'
import { NODES_MAX } from '../scenario/schema/instances.js'
import type { Experiment } from './experiment.js'
import { ExperimentError, type Path } from './problem.js'
import { scoreSettings } from './score-settings.js'

export interface LayoutNode {
  readonly name: string
  readonly group: string
  readonly corrupt: boolean
  readonly joinMs: number
  readonly topics: readonly string[]
}

export interface Flow {
  readonly topic: string
  readonly publishers: readonly LayoutNode[]
  readonly perSecond: number
  readonly sizeBytes: number
  readonly invalidPercent: number
  readonly startMs: number
  readonly stopMs: number
}

/** An experiment with its names looked up. Times count from the engines' start. */
export interface Layout {
  readonly experiment: Experiment
  readonly nodes: readonly LayoutNode[]
  readonly honest: readonly LayoutNode[]
  readonly topics: readonly string[]
  readonly flows: readonly Flow[]
  /** The preset with the overrides laid over it, whether or not scoring is on. */
  readonly score: ScoreSettings
  readonly attackMs: number
  readonly measureFromMs: number
  readonly measureUntilMs: number
  readonly endMs: number
  /** The nodes that names of groups and nodes stand for. An unknown one is an error at `path`. */
  readonly select: (names: readonly string[], path: Path) => LayoutNode[]
  /** Returns the name, if there is such a topic. An unknown one is an error at `path`. */
  readonly topic: (name: string, path: Path) => string
}

function refuse(path: Path, message: string): never {
  throw new ExperimentError({ path, message })
}

function listNodes({ groups, topics }: Experiment, topic: Layout['topic']): LayoutNode[] {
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

function listFlows({ experiment, honest, select, topic, endMs }: Omit<Layout, 'flows'>): Flow[] {
  return Object.entries(experiment.traffic).map(([name, { from, start, stop, ...flow }]) => {
    const path = ['traffic', name]
    const on = topic(flow.topic ?? name, [...path, 'topic'])
    const subscribes = ({ topics }: LayoutNode): boolean => topics.includes(on)
    const publishers = from ? select(from, [...path, 'from']) : honest.filter(subscribes)
    const outsider = publishers.find((node) => !subscribes(node))
    if (outsider) refuse([...path, 'from'], `${outsider.name} does not subscribe to "${on}"`)
    if (publishers.length === 0) refuse([...path, 'from'], 'there is no node to publish it')
    const [startMs, stopMs] = [toMs(start), Math.min(endMs, toMs(stop ?? endMs))]
    if (startMs >= stopMs) refuse([...path, 'start'], 'the flow or the run has ended by then')
    return { ...flow, topic: on, publishers, startMs, stopMs }
  })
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
  const layout = {
    experiment,
    nodes,
    honest,
    topics,
    topic,
    measureFromMs,
    measureUntilMs,
    select: selector(Object.keys(experiment.groups), nodes),
    score: scoreSettings(experiment),
    attackMs: toMs(experiment.attack?.start ?? measureFromMs),
    endMs: measureUntilMs + toMs(experiment.cooldown),
  }
  return { ...layout, flows: listFlows(layout) }
}
