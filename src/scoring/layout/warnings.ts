import { toMs } from '../../base/duration.js'
import { describeProblem, type Problem } from '../../base/problem.js'
import { overlayDoubts, topicDoubts } from '../../p2p/scoring/score-rules.js'
import type { ChannelScoreParams } from '../../p2p/scoring/score-options.js'
import type { RuntimeName } from '../../scenario/scenario.js'
import type { Flow, Layout, Scorer } from './layout.js'
import { presets } from '../presets/index.js'
import { applyRules } from './rules.js'
import { findDormant } from './short-run.js'

const INTERVALS_MAX = 10_000
const SMALL_NODES_MAX = 100

const figure = (value: number): number => Number(value.toPrecision(3))

function* unscoredTopics(
  { experiment, topics }: Layout,
  { group, score }: Scorer,
): Generator<Problem> {
  const preset = experiment.groups[group]?.preset ?? experiment.preset
  for (const name of topics) {
    const channel = Object.hasOwn(score.channels, name) ? score.channels[name] : undefined
    const known = Object.keys(presets[preset].topics).join(', ')
    let why: string
    if (!experiment.topics[name]?.scoring) why = 'its scoring is off'
    else if (!channel) why = `the preset ${preset} has no such topic (give it "like": ${known})`
    else if (channel.topicWeight === 0) why = 'its topicWeight is 0'
    else if (channel.invalidMessageDeliveriesWeight === 0) why = 'the weight of P4 is 0'
    else continue
    yield { path: ['topics', name], message: `invalid messages on it cost nothing, as ${why}` }
  }
}

function* weakBan({ experiment: { defences } }: Layout, { score }: Scorer): Generator<Problem> {
  if (!defences.enabled) return
  const ban = defences.banPenalty * score.params.appSpecificWeight
  const thresholds = [
    ['gossipThreshold', 'still gets gossip'],
    ['publishThreshold', 'is still published to'],
    ['graylistThreshold', 'is still listened to'],
  ] as const
  const missed = thresholds.find(([name]) => ban >= score.thresholds[name])
  if (!missed) return
  const [name, effect] = missed
  const message =
    `a ban scores ${ban}, which can never reach the ${name} of ${score.thresholds[name]}, ` +
    `so by its score a banned peer ${effect}`
  yield { path: ['defences', 'banPenalty'], message }
}

/** The lowest that an honest mesh peer's P3 counter falls once P3 is active, with `share` of it all. */
function lowestDeliveries(
  layout: Layout,
  decayInterval: number,
  topic: ChannelScoreParams,
  flows: readonly Flow[],
  share: number,
): number {
  const activeMs = topic.meshMessageDeliveriesActivation
  const intervals = Math.min(
    INTERVALS_MAX,
    Math.ceil(Math.max(layout.endMs, activeMs) / decayInterval),
  )
  let counter = 0
  let lowest = Infinity
  for (let interval = 1; interval <= intervals; interval++) {
    const untilMs = interval * decayInterval
    for (const { startMs, stopMs, perSecond, burst, invalidPercent } of flows) {
      // A flow that lasts to the end stands for traffic that would go on.
      const lastMs = stopMs < layout.endMs ? Math.min(stopMs, untilMs) : untilMs
      const seconds = Math.max(0, lastMs - Math.max(startMs, untilMs - decayInterval)) / 1000
      counter += share * seconds * perSecond * burst * (1 - invalidPercent / 100)
    }
    counter = Math.min(counter, topic.meshMessageDeliveriesCap) * topic.meshMessageDeliveriesDecay
    if (untilMs >= activeMs) lowest = Math.min(lowest, counter)
  }
  return Math.min(lowest, counter)
}

function* thinTraffic(layout: Layout, { score, overlay }: Scorer): Generator<Problem> {
  const meshPeers = Math.max(1, Math.min(overlay.D, layout.nodes.length - 1))
  for (const [name, topic] of Object.entries(score.channels)) {
    const weight = topic.meshMessageDeliveriesWeight + topic.meshFailurePenaltyWeight
    if (weight * topic.topicWeight === 0) continue
    const flows = layout.flows.filter((flow) => flow.topic === name)
    const expected = lowestDeliveries(
      layout,
      score.params.decayInterval,
      topic,
      flows,
      1 / meshPeers,
    )
    const threshold = topic.meshMessageDeliveriesThreshold
    if (expected >= threshold) continue
    const message =
      `the delivery threshold of ${threshold} is above the traffic: shared among ${meshPeers} ` +
      `mesh peers, it earns each about ${figure(expected)}, so P3 penalises honest peers ` +
      `after ${figure(topic.meshMessageDeliveriesActivation / 1000)}s in a mesh`
    yield { path: ['topics', name, 'score', 'meshMessageDeliveriesThreshold'], message }
  }
}

/** Parameters that were written for Go count on a weight that is left out being 0. */
function* inheritedWeights({ experiment }: Layout, { score }: Scorer): Generator<Problem> {
  for (const [name, topic] of Object.entries(score.channels)) {
    const given = experiment.topics[name]?.score ?? {}
    const weights = Object.entries(topic).filter(([key]) => key.endsWith('Weight'))
    const inherited = weights.filter(([key, value]) => value !== 0 && !(key in given))
    // With few weights given, it is meant as a change to the preset.
    if (inherited.length === 0 || weights.filter(([key]) => key in given).length < 3) continue
    const list = inherited.map(([key, value]) => `${key} (${String(value)})`).join(', ')
    const message = `it takes ${list} from the preset; with "preset: go", what is left out is 0`
    yield { path: ['topics', name, 'score'], message }
  }
}

function* unmovedBounds({ experiment: { preset, overlay } }: Layout): Generator<Problem> {
  const { D, Dlo, Dhi } = presets[preset].overlay
  if (overlay.D === undefined || (overlay.Dlo ?? overlay.Dhi) !== undefined) return
  if (overlay.D === D || overlay.D < Dlo || overlay.D > Dhi) return
  const message =
    `${overlay.D} lies within the preset's Dlo and Dhi, so meshes keep from ${Dlo} to ${Dhi} ` +
    'peers; to move those with D, set both to auto'
  yield { path: ['overlay', 'D'], message }
}

function* unmeasuredFlows({
  experiment,
  flows,
  measureFromMs,
  measureUntilMs,
}: Layout): Generator<Problem> {
  for (const [at, [name, { count }]] of Object.entries(experiment.traffic).entries()) {
    const { startMs, perSecond } = flows[at] as Flow
    const lastMs = startMs + (((count ?? 1) - 1) * 1000) / perSecond
    if (count === undefined || (startMs >= measureFromMs && lastMs < measureUntilMs)) continue
    const message = 'some of its turns fall outside "duration", and are not measured'
    yield { path: ['traffic', name, 'count'], message }
  }
}

/** Parameters that are valid, but are known not to do what people expect of them. */
export function findTraps(layout: Layout): Problem[] {
  const ofScores = [unscoredTopics, weakBan, thinTraffic, inheritedWeights]
  const found = [
    ...ofScores.flatMap((find) => layout.scorers.flatMap((scorer) => [...find(layout, scorer)])),
    ...findDormant(layout),
    ...applyRules(layout.experiment, { topic: topicDoubts, overlay: overlayDoubts }),
    ...unmovedBounds(layout),
    ...unmeasuredFlows(layout),
  ]
  // Groups that share a parameter share its doubt.
  return [...new Map(found.map((doubt) => [describeProblem(doubt), doubt])).values()]
}

/** What an experiment asks for that a real network does not give. */
export function* findRuntimeGaps(
  { experiment, nodes }: Layout,
  runtime: RuntimeName,
): Generator<Problem> {
  if (runtime === 'sim-gossip') return
  const groups = Object.entries(experiment.groups)
  const shaped = [experiment, ...Object.values(experiment.groups)].some(
    ({ latency = 0, bandwidthBytesPerSecond, downlinkBytesPerSecond }) =>
      toMs(latency) > 0 || (bandwidthBytesPerSecond ?? downlinkBytesPerSecond),
  )
  if (shaped || Object.keys(experiment.regions).length > 0) {
    yield {
      path: ['latency'],
      message: `${runtime} has real links, and adds no latency, jitter or bandwidth limit`,
    }
  }
  for (const [name, { ips }] of groups) {
    if (ips)
      yield { path: ['groups', name, 'ips'], message: `${runtime} cannot choose IP addresses` }
  }
  if (nodes.length > SMALL_NODES_MAX && runtime !== 'swarm') {
    yield { path: ['groups'], message: `${nodes.length} real nodes may overload one machine` }
  }
}
