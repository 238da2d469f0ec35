import { anyOf, defineCheck, defineScenario, expectBroken, happened } from '../../index.js'
import type { Attack, Check, Condition, RpcInit, ScenarioSetup } from '../../index.js'
import type { ChatterMessage } from './chatter.js'
import {
  setupWithLiar,
  atVictim,
  DEFENCE,
  isPlanted,
  LIAR,
  planted,
  scoresIn,
  VICTIM,
} from './checks.js'

// A router keeps a score for a heartbeat, and trusts a peer in good standing for a second more.
const GRACE_MS = 3000
const ROUND_MS = 200
const FRAMES_OF_EACH_KIND = 5

/** Holds as long as the condition is not met. */
function unless(name: string, condition: Condition): Check {
  return defineCheck(name, (run) => {
    const watcher = condition.watch(run)
    return { onEvent: (event) => (watcher.onEvent(event) ? condition.description : undefined) }
  })
}

const stillHeard: Condition = {
  description: `${VICTIM} still listens to ${LIAR} after ${GRACE_MS / 1000}s of spam`,
  watch() {
    let firstMs: number | undefined
    return {
      onEvent(event) {
        if (event.node !== VICTIM || !isPlanted(event)) return false
        firstMs ??= event.timeMs
        return event.timeMs - firstMs > GRACE_MS
      },
    }
  },
}

/** Rounds of frames about bad topics. A valid message ends each, to show if it is still heard. */
function topicSpam(
  defence: boolean,
  frameOf: (topics: string[], attack: Attack<ChatterMessage>) => RpcInit,
): ScenarioSetup<ChatterMessage> {
  const graylisted = happened('defence', { label: 'graylist', by: VICTIM })
  return {
    ...setupWithLiar(
      anyOf(graylisted, stillHeard),
      expectBroken(unless('spammer-is-silenced', stillHeard), !defence),
    ),
    network: defence ? {} : { inspector: false },
    attacker(attack) {
      const { gossip, clock } = attack
      const topic = gossip.topic('square')
      const unknown = topic.replace('square', 'nowhere')
      const kinds = [[unknown], ['//'], ['square/another-network'], Array<string>(50).fill(topic)]
      const route = { from: LIAR, to: VICTIM }
      let round = 0
      attack.onStart(() =>
        clock.every(ROUND_MS, () => {
          for (let count = 0; count < FRAMES_OF_EACH_KIND; count++) {
            for (const topics of kinds)
              void gossip.send({ ...route, frame: frameOf(topics, attack) })
          }
          void gossip.publish({ ...route, channel: 'square', message: planted('beat', round++) })
        }),
      )
    },
  }
}

export const ihaveSpam = defineScenario(
  {
    name: 'ihave-spam',
    description: 'A member floods a node with IHAVE for unknown, malformed and repeated topics',
    params: DEFENCE,
  },
  ({ defence }) =>
    topicSpam(defence, (topics, { random }) => {
      // Ids on a real topic would be promises, and those are another defence's to catch.
      const messageIDs = topics.length > 1 ? [] : [random.bytes(20), random.bytes(20)]
      return { control: { ihave: topics.map((topicID) => ({ topicID, messageIDs })) } }
    }),
)

export const graftSpam = defineScenario(
  {
    name: 'graft-spam',
    description: 'A member floods a node with GRAFT for unknown, malformed and repeated topics',
    params: DEFENCE,
  },
  ({ defence }) =>
    topicSpam(defence, (topics) => ({
      control: { graft: topics.map((topicID) => ({ topicID })) },
    })),
)

const HEARTBEAT_MS = 250
const GOSSIP_THRESHOLD = -10
// A router asks one peer at most ten times a heartbeat. Eight broken promises reach the threshold,
// and it takes up to four heartbeats for them to expire, be counted and show in the score.
const REQUESTS_MAX = 60

export const brokenPromises = defineScenario(
  {
    name: 'broken-promises',
    description: 'A member advertises messages, and never delivers them when asked',
    params: DEFENCE,
  },
  ({ defence }) => {
    const keepsAsking: Condition = {
      description: `${VICTIM} asked ${LIAR} in vain more than ${REQUESTS_MAX} times`,
      watch() {
        let count = 0
        return {
          onEvent: ({ kind, label }) =>
            kind === 'observe' && label === 'asked' && ++count > REQUESTS_MAX,
        }
      },
    }
    const distrusted = atVictim(`${LIAR} falls below the gossip threshold`, 1, (event) =>
      scoresIn(event).some(([peer, score]) => peer === LIAR && score < GOSSIP_THRESHOLD),
    )
    return {
      ...setupWithLiar(
        anyOf(distrusted, keepsAsking),
        expectBroken(unless('victim-stops-asking', keepsAsking), !defence),
      ),
      network: {
        scoring: defence && { thresholds: { gossipThreshold: GOSSIP_THRESHOLD } },
        overlay: { heartbeat: HEARTBEAT_MS, iwantFollowup: HEARTBEAT_MS },
        sampleInterval: HEARTBEAT_MS,
      },
      attacker(attack: Attack<ChatterMessage>) {
        const { gossip, clock, random } = attack
        const topicID = gossip.topic('square')
        gossip.onFrame({ direction: 'inbound', peers: VICTIM, containing: 'iwant' }, (event) => {
          attack.observe('asked')
          event.pass()
        })
        attack.onStart(() =>
          clock.every(HEARTBEAT_MS / 10, () => {
            const ihave = [{ topicID, messageIDs: [random.bytes(20)] }]
            void gossip.send({ from: LIAR, to: VICTIM, frame: { control: { ihave } } })
          }),
        )
      },
    }
  },
)
