import { toMs } from '../base/duration.js'
import { suggest } from '../base/text.js'
import type { ChannelScoreParams } from '../p2p/scoring/score-options.js'
import type { Experiment } from './experiment.js'
import type { Layout } from './layout.js'
import { CONNECTIONS_DEFAULT } from './links.js'
import type { Path, Problem } from './problem.js'
import { overlayOf } from './score-settings.js'

const LINKS_MAX = 2_000_000
/** The metrics that go from 0 to 1. */
const FRACTION = /Rate$|Share/

/** Two fields, of which the first must be below the second, or at most equal to it. */
type Order<T> = readonly [keyof T & string, '<' | '<=', keyof T & string]

/** Blames whichever of the two fields the experiment set, as the presets themselves are in order. */
function* misordered<T>(
  values: T,
  given: object,
  path: Path,
  orders: Order<T>[],
): Generator<Problem> {
  for (const [low, sign, high] of orders) {
    const [a, b] = [values[low] as number, values[high] as number]
    if (sign === '<' ? a < b : a <= b) continue
    const message = `the specification needs ${low} ${sign} ${high}, but they are ${a} and ${b}`
    yield { path: [...path, low in given ? low : high], message }
  }
}

function* overlayProblems(experiment: Experiment, group?: string): Generator<Problem> {
  const overlay = overlayOf(experiment, group)
  const given = group === undefined ? experiment.overlay : (experiment.groups[group]?.overlay ?? {})
  const path = group === undefined ? ['overlay'] : ['groups', group, 'overlay']
  yield* misordered(overlay, given, path, [
    ['Dlo', '<=', 'D'],
    ['D', '<=', 'Dhi'],
    ['Dscore', '<=', 'Dhi'],
    ['historyGossip', '<=', 'historyLength'],
  ])
  const { D, Dout } = overlay
  // A bootstrapper keeps no mesh, and has zero for all of these.
  if (Dout > 0) yield* misordered(overlay, given, path, [['Dout', '<', 'Dlo']])
  if (Dout > D / 2) {
    const message = `the specification needs Dout <= D / 2, but Dout is ${Dout} and D is ${D}`
    yield { path: [...path, 'Dout' in given ? 'Dout' : 'D'], message }
  }
}

function* topicProblems(topic: ChannelScoreParams, given: object, path: Path): Generator<Problem> {
  const needs = [
    ['timeInMeshWeight', 'timeInMeshCap'],
    ['firstMessageDeliveriesWeight', 'firstMessageDeliveriesCap'],
    ['meshMessageDeliveriesWeight', 'meshMessageDeliveriesThreshold'],
    ['meshFailurePenaltyWeight', 'meshMessageDeliveriesThreshold'],
  ] as const
  for (const [weight, field] of needs) {
    if (topic[weight] === 0 || topic[field] > 0) continue
    const message = `${field} must be above 0 unless ${weight} is 0`
    yield { path: [...path, field in given ? field : weight], message }
  }
  if (topic.meshMessageDeliveriesWeight === 0 && topic.meshFailurePenaltyWeight === 0) return
  yield* misordered(topic, given, path, [
    ['meshMessageDeliveriesThreshold', '<=', 'meshMessageDeliveriesCap'],
  ])
}

function* groupProblems({ experiment, nodes, endMs }: Layout): Generator<Problem> {
  const { groups, topology } = experiment
  let links = topology === 'full-mesh' ? (nodes.length * (nodes.length - 1)) / 2 : 0
  for (const [name, group] of Object.entries(groups)) {
    const { count, connections, connectTo, dialled } = group
    const joinMs = toMs(group.joinAt)
    if (joinMs >= endMs)
      yield { path: ['groups', name, 'joinAt'], message: 'the run has ended by then' }
    if (group.overlay) yield* overlayProblems(experiment, name)
    if (topology === 'random') {
      links += count * Math.min(connections ?? CONNECTIONS_DEFAULT, nodes.length)
      continue
    }
    for (const [key, value] of Object.entries({
      connections,
      connectTo,
      dialled: dialled || undefined,
      joinAt: joinMs || undefined,
    })) {
      if (value === undefined) continue
      yield {
        path: ['groups', name, key],
        message: `it needs the random topology, not ${topology}`,
      }
    }
  }
  if (links > LINKS_MAX) {
    yield {
      path: ['groups'],
      message: `they make ${links} connections, and the limit is ${LINKS_MAX}`,
    }
  }
}

function* passProblems({ pass }: Experiment, metrics: readonly string[]): Generator<Problem> {
  for (const [metric, { min, max }] of Object.entries(pass)) {
    const path = ['pass', metric]
    if (!metrics.includes(metric))
      yield { path, message: `unknown metric; ${suggest(metric, metrics)}` }
    if (min === undefined && max === undefined) yield { path, message: 'it needs a min or a max' }
    if ((min ?? -Infinity) > (max ?? Infinity)) yield { path, message: 'its min is above its max' }
    const percent = [min, max].find((bound = 0) => bound > 1)
    if (percent !== undefined && FRACTION.test(metric)) {
      yield { path, message: `it goes from 0 to 1, so ${percent} is no bound; for 50%, write 0.5` }
    }
  }
}

/** What the schema cannot say: the rules that join several fields, or a field and the preset. */
export function* findProblems(layout: Layout, metrics: readonly string[]): Generator<Problem> {
  const { experiment, score, nodes, honest } = layout
  yield* misordered(
    score.thresholds,
    experiment.thresholds,
    ['thresholds'],
    [
      ['graylistThreshold', '<', 'publishThreshold'],
      ['publishThreshold', '<=', 'gossipThreshold'],
    ],
  )
  for (const [name, topic] of Object.entries(score.channels)) {
    yield* topicProblems(topic, experiment.topics[name]?.score ?? {}, ['topics', name, 'score'])
  }
  yield* overlayProblems(experiment)
  yield* groupProblems(layout)
  yield* passProblems(experiment, metrics)
  if (!experiment.attack) return
  if (honest.length === nodes.length) {
    yield { path: ['attack'], message: 'it has no nodes; give a group "corrupt: true"' }
  }
  if (layout.attackMs >= layout.endMs) {
    yield { path: ['attack', 'start'], message: 'the run has ended by then' }
  }
}
