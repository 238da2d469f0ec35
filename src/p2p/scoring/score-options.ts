/** The score parameters of one channel. Names are the routers'; times are in milliseconds. */
export interface ChannelScoreParams {
  readonly topicWeight: number
  /** P1 */
  readonly timeInMeshWeight: number
  readonly timeInMeshQuantum: number
  readonly timeInMeshCap: number
  /** P2 */
  readonly firstMessageDeliveriesWeight: number
  readonly firstMessageDeliveriesDecay: number
  readonly firstMessageDeliveriesCap: number
  /** P3 */
  readonly meshMessageDeliveriesWeight: number
  readonly meshMessageDeliveriesDecay: number
  readonly meshMessageDeliveriesCap: number
  readonly meshMessageDeliveriesThreshold: number
  readonly meshMessageDeliveriesWindow: number
  readonly meshMessageDeliveriesActivation: number
  /** P3b */
  readonly meshFailurePenaltyWeight: number
  readonly meshFailurePenaltyDecay: number
  /** P4 */
  readonly invalidMessageDeliveriesWeight: number
  readonly invalidMessageDeliveriesDecay: number
}

/** The score parameters that hold across channels. */
export interface ScoreParams {
  /** 0 for no cap. */
  readonly topicScoreCap: number
  /** P5 */
  readonly appSpecificWeight: number
  /** P6 */
  readonly IPColocationFactorWeight: number
  readonly IPColocationFactorThreshold: number
  readonly IPColocationFactorWhitelist: readonly string[]
  /** P7 */
  readonly behaviourPenaltyWeight: number
  readonly behaviourPenaltyThreshold: number
  readonly behaviourPenaltyDecay: number
  readonly decayInterval: number
  readonly decayToZero: number
  readonly retainScore: number
}

/** The scores at which a router treats a peer otherwise. Names are the routers'. */
export interface ScoreThresholds {
  readonly gossipThreshold: number
  readonly publishThreshold: number
  readonly graylistThreshold: number
  readonly acceptPXThreshold: number
  readonly opportunisticGraftThreshold: number
}

/** What makes up P5, before `appSpecificWeight`. */
export interface ApplicationScoreParams {
  /** What a member gets for its role, for as long as nothing is held against it. */
  readonly roles: Readonly<Record<string, number>>
  /** The score of a banned member. One that is partway to a ban gets that part of it. */
  readonly banPenalty: number
  /** Added for each frame that fails inspection. */
  readonly inspectionPenalty: number
  /** What is left of the inspection penalties after each second. */
  readonly inspectionDecay: number
}

/** Peer scoring. What is left out takes Turncoat's default, never the router's own. */
export interface ScoringOptions {
  readonly params?: Partial<ScoreParams>
  /** The channels that are scored. Default: all of them. */
  readonly channels?: Readonly<Record<string, Partial<ChannelScoreParams>>>
  readonly thresholds?: Partial<ScoreThresholds>
  /** False keeps P5 at 0. */
  readonly application?: Partial<ApplicationScoreParams> | false
}

/** Only invalid messages count: the other terms depend on traffic, which differs by protocol. */
export const CHANNEL_SCORE_DEFAULTS: ChannelScoreParams = {
  topicWeight: 1,
  timeInMeshWeight: 0,
  timeInMeshQuantum: 1000,
  timeInMeshCap: 3600,
  firstMessageDeliveriesWeight: 0,
  firstMessageDeliveriesDecay: 0.9,
  firstMessageDeliveriesCap: 100,
  meshMessageDeliveriesWeight: 0,
  meshMessageDeliveriesDecay: 0.9,
  meshMessageDeliveriesCap: 100,
  meshMessageDeliveriesThreshold: 1,
  meshMessageDeliveriesWindow: 2000,
  meshMessageDeliveriesActivation: 60_000,
  meshFailurePenaltyWeight: 0,
  meshFailurePenaltyDecay: 0.9,
  invalidMessageDeliveriesWeight: -1,
  invalidMessageDeliveriesDecay: 0.99,
}

export const SCORE_DEFAULTS: ScoreParams = {
  topicScoreCap: 50,
  appSpecificWeight: 1,
  IPColocationFactorWeight: -5,
  IPColocationFactorThreshold: 10,
  // The JavaScript routers count loopback, so a local testnet would look like a Sybil attack.
  IPColocationFactorWhitelist: ['127.0.0.1', '::1'],
  behaviourPenaltyWeight: -10,
  behaviourPenaltyThreshold: 6,
  behaviourPenaltyDecay: 0.99,
  decayInterval: 1000,
  decayToZero: 0.01,
  retainScore: 3_600_000,
}

export const THRESHOLD_DEFAULTS: ScoreThresholds = {
  gossipThreshold: -10,
  publishThreshold: -50,
  graylistThreshold: -80,
  acceptPXThreshold: 10,
  opportunisticGraftThreshold: 0,
}

export const APPLICATION_SCORE_DEFAULTS: ApplicationScoreParams = {
  roles: {},
  banPenalty: -100,
  inspectionPenalty: -10,
  inspectionDecay: 0.99,
}

/** The router's counters for one peer on one channel. */
export interface ChannelStats {
  readonly inMesh: boolean
  readonly meshTime: number
  readonly firstMessageDeliveries: number
  readonly meshMessageDeliveries: number
  readonly meshMessageDeliveriesActive: boolean
  readonly meshFailurePenalty: number
  readonly invalidMessageDeliveries: number
}

/** All that a score is computed from, so that it can be split into P1 to P7. */
export interface PeerStats {
  readonly channels: Readonly<Record<string, ChannelStats>>
  /** P5 before its weight. */
  readonly application: number
  /** For each of the peer's addresses that is not whitelisted, how many peers share it. */
  readonly colocated: readonly number[]
  readonly behaviourPenalty: number
}

/** How a node scores one peer. */
export interface PeerScore {
  /** The router's own figure, computed at the same moment as `stats`. */
  readonly score: number
  readonly stats: PeerStats
}
