import type { ChannelScoreParams, PeerStats } from './score-options.js'
import type { ScoreParams, ScoreThresholds } from './score-options.js'

/** All of a node's score parameters, with none left to a default. */
export interface ScoreSettings {
  readonly params: ScoreParams
  /** The channels that are scored. */
  readonly channels: Readonly<Record<string, ChannelScoreParams>>
  readonly thresholds: ScoreThresholds
}

/** The specification's terms. `cap` is what the topic score cap takes off P1 to P4. */
export const SCORE_TERMS = ['p1', 'p2', 'p3', 'p3b', 'p4', 'cap', 'p5', 'p6', 'p7'] as const

/** Each term with its weights applied, so that they add up to the score. */
export type ScoreSplit = Record<(typeof SCORE_TERMS)[number], number>

const squaredExcess = (value: number, limit: number): number => Math.max(0, value - limit) ** 2

/** Splits a score into its terms, given the router's counters for that peer. */
export function splitScore(stats: PeerStats, { params, channels }: ScoreSettings): ScoreSplit {
  const split = { p1: 0, p2: 0, p3: 0, p3b: 0, p4: 0, cap: 0, p5: 0, p6: 0, p7: 0 }
  for (const [name, counters] of Object.entries(stats.channels)) {
    const channel = Object.hasOwn(channels, name) ? channels[name] : undefined
    if (!channel) continue
    const { topicWeight } = channel
    if (counters.inMesh && channel.timeInMeshWeight !== 0) {
      const quanta = Math.min(counters.meshTime / channel.timeInMeshQuantum, channel.timeInMeshCap)
      split.p1 += topicWeight * channel.timeInMeshWeight * quanta
    }
    const firsts = Math.min(counters.firstMessageDeliveries, channel.firstMessageDeliveriesCap)
    split.p2 += topicWeight * channel.firstMessageDeliveriesWeight * firsts
    if (counters.meshMessageDeliveriesActive) {
      const owed = channel.meshMessageDeliveriesThreshold
      const shortfall = squaredExcess(owed, counters.meshMessageDeliveries)
      split.p3 += topicWeight * channel.meshMessageDeliveriesWeight * shortfall
    }
    split.p3b += topicWeight * channel.meshFailurePenaltyWeight * counters.meshFailurePenalty
    const invalid = counters.invalidMessageDeliveries ** 2
    split.p4 += topicWeight * channel.invalidMessageDeliveriesWeight * invalid
  }
  const topics = split.p1 + split.p2 + split.p3 + split.p3b + split.p4
  if (params.topicScoreCap > 0) split.cap = Math.min(0, params.topicScoreCap - topics)
  split.p5 += params.appSpecificWeight * stats.application
  for (const peers of stats.colocated) {
    const crowding = squaredExcess(peers, params.IPColocationFactorThreshold)
    split.p6 += params.IPColocationFactorWeight * crowding
  }
  const misbehaviour = squaredExcess(stats.behaviourPenalty, params.behaviourPenaltyThreshold)
  split.p7 += params.behaviourPenaltyWeight * misbehaviour
  return split
}
