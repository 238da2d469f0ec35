import { LOOPBACK, type Preset } from './preset.js'

/**
 * The cold-boot configuration of the 2020 gossipsub v1.1 evaluation (libp2p/gossipsub-hardening at
 * 50bd3de4), made for 120 messages a second. P6 and P7 are off. The overlay's other fields are the
 * routers' defaults.
 */
export const evaluation: Preset = {
  params: {
    topicScoreCap: 0,
    appSpecificWeight: 1,
    IPColocationFactorWeight: 0,
    IPColocationFactorThreshold: 1,
    IPColocationFactorWhitelist: LOOPBACK,
    behaviourPenaltyWeight: 0,
    behaviourPenaltyThreshold: 0,
    behaviourPenaltyDecay: 0.99,
    decayInterval: 1000,
    decayToZero: 0.01,
    retainScore: 30_000,
  },
  thresholds: {
    gossipThreshold: -4000,
    publishThreshold: -5000,
    graylistThreshold: -10_000,
    acceptPXThreshold: 0,
    opportunisticGraftThreshold: 0,
  },
  overlay: {
    D: 8,
    Dlo: 6,
    Dhi: 12,
    Dscore: 6,
    Dout: 2,
    Dlazy: 12,
    heartbeat: '1s',
    floodPublish: true,
    gossipFactor: 0.25,
    historyLength: 5,
    historyGossip: 3,
    seenLifetime: '2m',
    iwantFollowup: '3s',
    pruneBackoff: '1m',
    unsubscribeBackoff: '10s',
    opportunisticGraftTicks: 60,
    opportunisticGraftPeers: 2,
    idontwantMinBytes: 512,
  },
  topics: {
    blocks: {
      topicWeight: 0.25,
      timeInMeshWeight: 0.0027,
      timeInMeshQuantum: 1000,
      timeInMeshCap: 3600,
      firstMessageDeliveriesWeight: 0.664,
      firstMessageDeliveriesCap: 1500,
      firstMessageDeliveriesDecay: 0.9916,
      meshMessageDeliveriesWeight: -0.25,
      meshMessageDeliveriesThreshold: 10,
      meshMessageDeliveriesCap: 400,
      meshMessageDeliveriesDecay: 0.997,
      meshMessageDeliveriesActivation: 60_000,
      meshMessageDeliveriesWindow: 5,
      meshFailurePenaltyWeight: -0.25,
      meshFailurePenaltyDecay: 0.997,
      invalidMessageDeliveriesWeight: -99,
      invalidMessageDeliveriesDecay: 0.9994,
    },
  },
  scoresEveryTopic: true,
}
