import { LOOPBACK, type Preset } from './preset.js'

/**
 * What the JavaScript routers use for a field that is left out, apart from the whitelist. They score
 * no topic until it is given parameters; this preset gives the default ones to every topic.
 */
export const routerDefaults: Preset = {
  params: {
    topicScoreCap: 10,
    appSpecificWeight: 10,
    IPColocationFactorWeight: -5,
    IPColocationFactorThreshold: 10,
    IPColocationFactorWhitelist: LOOPBACK,
    behaviourPenaltyWeight: -10,
    behaviourPenaltyThreshold: 0,
    behaviourPenaltyDecay: 0.2,
    decayInterval: 1000,
    decayToZero: 0.1,
    retainScore: 3_600_000,
  },
  thresholds: {
    gossipThreshold: -10,
    publishThreshold: -50,
    graylistThreshold: -80,
    acceptPXThreshold: 10,
    opportunisticGraftThreshold: 20,
  },
  overlay: {
    D: 6,
    Dlo: 4,
    Dhi: 12,
    Dscore: 4,
    Dout: 2,
    Dlazy: 6,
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
  },
  topics: {
    blocks: {
      topicWeight: 0.5,
      timeInMeshWeight: 1,
      timeInMeshQuantum: 1,
      timeInMeshCap: 3600,
      firstMessageDeliveriesWeight: 1,
      firstMessageDeliveriesCap: 2000,
      firstMessageDeliveriesDecay: 0.5,
      meshMessageDeliveriesWeight: -1,
      meshMessageDeliveriesThreshold: 20,
      meshMessageDeliveriesCap: 100,
      meshMessageDeliveriesDecay: 0.5,
      meshMessageDeliveriesActivation: 5000,
      meshMessageDeliveriesWindow: 10,
      meshFailurePenaltyWeight: -1,
      meshFailurePenaltyDecay: 0.5,
      invalidMessageDeliveriesWeight: -1,
      invalidMessageDeliveriesDecay: 0.3,
    },
  },
  scoresEveryTopic: true,
}
