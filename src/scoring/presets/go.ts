import { CHANNEL_SCORE_DEFAULTS } from '../../p2p/scoring/score-options.js'
import { LOOPBACK, type Preset } from './preset.js'
import { routerDefaults } from './router-defaults.js'

/**
 * go-libp2p-pubsub v0.19.0 with nothing set, as a base for parameters that were written for it.
 * There, a weight or threshold that is left out is 0.
 */
export const go: Preset = {
  params: {
    topicScoreCap: 0,
    appSpecificWeight: 0,
    IPColocationFactorWeight: 0,
    IPColocationFactorThreshold: 0,
    IPColocationFactorWhitelist: LOOPBACK,
    behaviourPenaltyWeight: 0,
    behaviourPenaltyThreshold: 0,
    behaviourPenaltyDecay: 0,
    decayInterval: 1000,
    decayToZero: 0.01,
    retainScore: 0,
  },
  thresholds: {
    gossipThreshold: 0,
    publishThreshold: 0,
    graylistThreshold: 0,
    acceptPXThreshold: 0,
    opportunisticGraftThreshold: 0,
  },
  overlay: { ...routerDefaults.overlay, Dlo: 5, floodPublish: false, idontwantMinBytes: 1024 },
  topics: {
    blocks: {
      ...CHANNEL_SCORE_DEFAULTS,
      topicWeight: 0,
      meshMessageDeliveriesThreshold: 0,
      meshMessageDeliveriesWindow: 0,
      invalidMessageDeliveriesWeight: 0,
    },
  },
  scoresEveryTopic: true,
}
