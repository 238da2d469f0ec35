import { defineProtocol, type Protocol } from '../../index.js'
import { hotstuffMessages, type HotStuffMessage } from './messages.js'
import { Replica } from './replica.js'
import { SafetyRules } from './safety.js'

// A commit takes four rounds in a row with honest leaders. With one round each, four replicas
// would never have that once one of them is down.
const ROUNDS_PER_LEADER = 2

export interface HotStuffOptions {
  readonly Rules?: typeof SafetyRules
  /** Default: the replicas take turns. */
  readonly leaderOf?: (round: number) => string
}

export function createHotStuff(options: HotStuffOptions = {}): Protocol<HotStuffMessage> {
  const { Rules = SafetyRules } = options
  return defineProtocol({
    name: 'hotstuff',
    messages: hotstuffMessages,
    channels: { consensus: {} },
    roundOf: (message) => message.round,
    withLeaders: (leaderOf) => createHotStuff({ ...options, leaderOf }),
    roles: {
      replica(context) {
        const names = context.members.names('replica')
        const inTurn = (round: number): string =>
          names[Math.floor((round - 1) / ROUNDS_PER_LEADER) % names.length] as string
        return new Replica(context, new Rules(names.length), options.leaderOf ?? inTurn).start()
      },
    },
  })
}

/** Chained HotStuff, for a group of nodes with the role `replica`. */
export const hotstuff = createHotStuff()
