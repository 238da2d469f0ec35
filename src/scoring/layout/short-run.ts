// Score terms and timers that a run is too short to show. A pass must not rest on their silence.
import { formatMs, toMs } from '../../base/duration.js'
import type { Problem } from '../../base/problem.js'
import type { ChannelScoreParams } from '../../p2p/scoring/score-options.js'
import type { Layout, Scorer } from './layout.js'

/** Something that would act after the run's end. */
export interface Dormant extends Problem {
  /** The metrics whose bounds prove nothing while it has not acted. */
  readonly undecided?: RegExp
}

const ATTACKER_PLACE = /attackerMeshShare|prunedShare|timeToLeaveMeshMs/
const ABOUT_SCORES = /(honest|attacker|pruned|graylisted|timeToPrune|timeToGraylist)[^.]*$/

function tooShort(what: string, neededMs: number, { endMs }: Layout, undecided?: RegExp): Dormant {
  const message = `the run ends after ${formatMs(endMs)}, before ${what}, which takes ${formatMs(neededMs)}`
  return { path: ['duration'], message, undecided }
}

const isExpected = ({ experiment }: Layout, metrics: RegExp): boolean =>
  Object.keys(experiment.pass).some((metric) => metrics.test(metric))

/** How many intervals a counter takes to decay from one value to another. */
const decaysTo = (from: number, to: number, decay: number): number =>
  from <= to ? 0 : Math.ceil(Math.log(to / from) / Math.log(decay))

function* dormantP3(
  layout: Layout,
  scorer: Scorer,
  name: string,
  topic: ChannelScoreParams,
): Generator<Dormant> {
  const { meshMessageDeliveriesThreshold: threshold, meshMessageDeliveriesDecay: decay } = topic
  const weight = topic.meshMessageDeliveriesWeight + topic.meshFailurePenaltyWeight
  if (weight * topic.topicWeight * threshold === 0) return
  const { decayInterval } = scorer.score.params
  // A router turns P3 on at the first decay after the activation.
  const activeMs =
    (Math.floor(topic.meshMessageDeliveriesActivation / decayInterval) + 1) * decayInterval
  const { endMs, attackMs, nodes, flows, experiment } = layout
  const late = nodes.find(({ joinMs }) => joinMs + activeMs > endMs)
  if (late) {
    const always = activeMs > endMs
    const sides = always ? 'honest|attacker' : late.corrupt ? 'attacker' : 'honest'
    const honest = sides.includes('honest') ? '|^honest(Penalised|Graylisted|Score)$' : ''
    const what = `P3 is activated on "${name}"${always ? '' : ` for the group "${late.group}"`}`
    const neededMs = activeMs + (always ? 0 : late.joinMs)
    yield tooShort(what, neededMs, layout, new RegExp(`^(${sides})P3b?$${honest}`))
    return
  }
  const relayer = nodes.find(({ corrupt, joinMs }) => corrupt && joinMs < attackMs)
  if (!experiment.attack || !relayer || !isExpected(layout, ABOUT_SCORES)) return
  const earnedFrom = ({ startMs, stopMs, perSecond, burst }: (typeof flows)[number]): number => {
    const intervals =
      (Math.min(stopMs, attackMs) - Math.max(startMs, relayer.joinMs)) / decayInterval
    const each = (perSecond * burst * decayInterval) / 1000 / Math.max(1, scorer.overlay.D)
    return intervals > 0 ? (each * (1 - decay ** intervals)) / (1 - decay) : 0
  }
  const earned = flows.reduce((sum, flow) => sum + (flow.topic === name ? earnedFrom(flow) : 0), 0)
  const counter = Math.min(earned, topic.meshMessageDeliveriesCap)
  const neededMs = attackMs + decaysTo(counter, threshold, decay) * decayInterval
  if (neededMs <= endMs) return
  const what = `the deliveries that attackers earned on "${name}" decay to the threshold of P3`
  yield tooShort(what, neededMs, layout, /^attackerP3b?$/)
}

function* dormantTimers(layout: Layout, { score, overlay }: Scorer): Generator<Dormant> {
  const { endMs, attackMs, experiment, flows, honest, nodes } = layout
  const { decayInterval, decayToZero } = score.params
  if (decayInterval > endMs && isExpected(layout, ABOUT_SCORES)) {
    const what = 'any counter decays or P1 is earned'
    yield tooShort(what, decayInterval, layout, /^(honest|attacker)P1$/)
  }
  if (honest.length === nodes.length || !isExpected(layout, ATTACKER_PLACE)) return
  const spam = flows.filter(({ invalidPercent }) => invalidPercent > 0)
  const firstMs = Math.min(
    experiment.attack ? attackMs : endMs,
    ...spam.map((flow) => flow.startMs),
  )
  const backMs = firstMs + toMs(overlay.pruneBackoff)
  if (firstMs < endMs && backMs >= endMs) {
    yield tooShort("a pruned attacker's backoff ends and it may graft again", backMs, layout)
  }
  const graftMs = overlay.opportunisticGraftTicks * toMs(overlay.heartbeat)
  const grafts = score.thresholds.opportunisticGraftThreshold * overlay.opportunisticGraftPeers > 0
  if (experiment.attack && grafts && graftMs > endMs) {
    yield tooShort('the first opportunistic graft', graftMs, layout)
  }
  for (const { topic, stopMs } of spam) {
    const decay = score.channels[topic]?.invalidMessageDeliveriesDecay ?? 0
    const forgivenMs = stopMs + decaysTo(1, decayToZero, decay) * decayInterval
    if (stopMs >= endMs || forgivenMs <= endMs || decay >= 1) continue
    yield tooShort(`the P4 of an invalid message on "${topic}" has decayed`, forgivenMs, layout)
  }
}

/** Of several topics whose P3 is dormant, each scorer names the first. */
export function findDormant(layout: Layout): Dormant[] {
  return layout.scorers.flatMap((scorer) => {
    const topics = Object.entries(scorer.score.channels)
    const p3 = topics.flatMap(([name, topic]) => [...dormantP3(layout, scorer, name, topic)])
    const distinct = p3.filter(
      ({ undecided }, at) =>
        p3.findIndex((other) => other.undecided?.source === undecided?.source) === at,
    )
    return [...distinct, ...dormantTimers(layout, scorer)]
  })
}
