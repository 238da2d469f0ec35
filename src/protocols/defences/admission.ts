import { defineScenario, expectBroken } from '../../index.js'
import type { Attack, ScenarioSetup, TraceEvent } from '../../index.js'
import { heardIn, type ChatterMessage } from './chatter.js'
import { setupWithLiar, atVictim, DEFENCE, isPlanted, LIAR } from './checks.js'
import { nothingPlantedArrives, planted, VICTIM } from './checks.js'

const EACH = [0, 1, 2, 3, 4]

/** A planted message either reached the engine, or was dropped for the given reason. */
function judged(reason: string): (event: TraceEvent) => boolean {
  return (event) =>
    isPlanted(event) || (event.kind === 'drop' && event.label?.startsWith(reason) === true)
}

const VIOLATIONS = [
  // The wrong role, the wrong channel, and the wrong transport in both directions.
  { type: 'decree', channel: 'palace', method: 'publish' },
  { type: 'beat', channel: 'palace', method: 'publish' },
  { type: 'beat', channel: 'square', method: 'unicast' },
  { type: 'whisper', channel: 'square', method: 'publish' },
] as const

export const unauthorizedSender = defineScenario(
  {
    name: 'unauthorized-sender',
    description: 'A member sends what its role, the channel or the transport does not allow',
    params: DEFENCE,
  },
  ({ defence }) => ({
    ...setupWithLiar(
      atVictim('messages judged', VIOLATIONS.length * EACH.length, judged('unauthorized-')),
      expectBroken(nothingPlantedArrives('no-unauthorized-message'), !defence),
    ),
    // Scoring would graylist the liar halfway, and the rest would never meet the rules.
    network: { authorization: defence, scoring: false },
    attacker: (attack: Attack<ChatterMessage>) =>
      attack.onStart(() => {
        for (const { type, ...route } of VIOLATIONS) {
          for (const number of EACH) {
            void attack.send({ from: LIAR, to: VICTIM, ...route, message: planted(type, number) })
          }
        }
      }),
  }),
)

export const unsignedMessages = defineScenario(
  {
    name: 'unsigned-messages',
    description: "A member gossips an elder's decrees with no signature, and with a false one",
    params: DEFENCE,
  },
  ({ defence }) => ({
    ...setupWithLiar(
      atVictim('messages judged', 2 * EACH.length, judged('bad-signature')),
      expectBroken(nothingPlantedArrives('no-unsigned-message'), !defence),
    ),
    network: { signedGossip: defence },
    attacker: (attack: Attack<ChatterMessage>) =>
      attack.onStart(async () => {
        const messages = []
        for (const number of EACH) {
          const message = { ...planted('decree', number), from: 'elder-1' }
          const signed = await attack.gossip.sign(LIAR, { channel: 'palace', message })
          messages.push({ topic: signed.topic, data: signed.data })
          messages.push({ ...signed, signature: attack.random.bytes(64) })
        }
        await attack.gossip.send({ from: LIAR, to: VICTIM, frame: { messages } })
      }),
  }),
)

export const disallowList = defineScenario(
  {
    name: 'disallow-list',
    description: 'A member is put on a disallow list, and tries to get through by way of relays',
    params: DEFENCE,
  },
  ({ defence }): ScenarioSetup<ChatterMessage> => {
    let attacker: Attack<ChatterMessage> | undefined
    const decreeJudged = (event: TraceEvent): boolean =>
      judged('banned-origin')(event) && (isPlanted(event) || event.channel === 'palace')
    return {
      ...setupWithLiar(
        atVictim('decrees judged', EACH.length, decreeJudged),
        expectBroken(nothingPlantedArrives('no-disallowed-message'), !defence),
        'elder',
      ),
      attacker: (attack) => void (attacker = attack),
      async script(network) {
        const fromLiar = (event: TraceEvent): boolean => heardIn(event)?.from === LIAR
        await network.waitFor(atVictim(`${LIAR} heard`, EACH.length, fromLiar))
        if (defence) await network.disallow(VICTIM, LIAR)
        for (const number of EACH) {
          await attacker?.send({ from: LIAR, message: planted('decree', number) })
        }
      },
    }
  },
)
