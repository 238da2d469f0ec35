import { toMs } from '../base/duration.js'
import type { ChannelScoreParams } from '../p2p/scoring/score-options.js'
import type { RuntimeName } from '../scenario/scenario.js'
import type { Flow, Layout } from './layout.js'
import { presets } from './presets/index.js'
import type { Problem } from './problem.js'
import { overlayOf } from './score-settings.js'

const INTERVALS_MAX = 10_000
const SMALL_NODES_MAX = 100

const figure = (value: number): number => Number(value.toPrecision(3))

function* unscoredTopics({ experiment, topics, score }: Layout): Generator<Problem> {
  const { preset } = experiment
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

function* weakBan({ experiment: { defences }, score }: Layout): Generator<Problem> {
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
  topic: ChannelScoreParams,
  flows: readonly Flow[],
  share: number,
): number {
  const { decayInterval } = layout.score.params
  const activeMs = topic.meshMessageDeliveriesActivation
  const intervals = Math.min(
    INTERVALS_MAX,
    Math.ceil(Math.max(layout.endMs, activeMs) / decayInterval),
  )
  let counter = 0
  let lowest = Infinity
  for (let interval = 1; interval <= intervals; interval++) {
    const untilMs = interval * decayInterval
    for (const { startMs, stopMs, perSecond, invalidPercent } of flows) {
      // A flow that lasts to the end stands for traffic that would go on.
      const lastMs = stopMs < layout.endMs ? Math.min(stopMs, untilMs) : untilMs
      const seconds = Math.max(0, lastMs - Math.max(startMs, untilMs - decayInterval)) / 1000
      counter += share * seconds * perSecond * (1 - invalidPercent / 100)
    }
    counter = Math.min(counter, topic.meshMessageDeliveriesCap) * topic.meshMessageDeliveriesDecay
    if (untilMs >= activeMs) lowest = Math.min(lowest, counter)
  }
  return Math.min(lowest, counter)
}

function* thinTraffic(layout: Layout): Generator<Problem> {
  const meshPeers = Math.max(1, Math.min(overlayOf(layout.experiment).D, layout.nodes.length - 1))
  for (const [name, topic] of Object.entries(layout.score.channels)) {
    const weight = topic.meshMessageDeliveriesWeight + topic.meshFailurePenaltyWeight
    if (weight * topic.topicWeight === 0) continue
    const flows = layout.flows.filter((flow) => flow.topic === name)
    const expected = lowestDeliveries(layout, topic, flows, 1 / meshPeers)
    const threshold = topic.meshMessageDeliveriesThreshold
    if (expected >= threshold) continue
    const message =
      `the delivery threshold of ${threshold} is above the traffic: shared among ${meshPeers} ` +
      `mesh peers, it earns each about ${figure(expected)}, so P3 penalises honest peers ` +
      `after ${figure(topic.meshMessageDeliveriesActivation / 1000)}s in a mesh`
    yield { path: ['topics', name, 'score', 'meshMessageDeliveriesThreshold'], message }
  }
}

/** Parameters that are valid, but are known not to do what people expect of them. */
export function findTraps(layout: Layout): Problem[] {
  if (!layout.experiment.scoring) return []
  return [...unscoredTopics(layout), ...weakBan(layout), ...thinTraffic(layout)]
}

/** What an experiment asks for that a real network does not give. */
export function* findRuntimeGaps(
  { experiment, nodes }: Layout,
  runtime: RuntimeName,
): Generator<Problem> {
  if (runtime === 'sim-gossip') return
  const groups = Object.entries(experiment.groups)
  const shaped = [experiment, ...Object.values(experiment.groups)].some(
    ({ latency = 0, bandwidthBytesPerSecond }) => toMs(latency) > 0 || bandwidthBytesPerSecond,
  )
  if (shaped) {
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
