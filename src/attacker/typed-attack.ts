import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import type { Message, OfType } from '../codec/codec.js'
import type { Observation } from '../corrupt/link/link.js'
import type { Random } from '../engine/random.js'
import type { Attack } from './attack.js'
import { checkArgument } from './check-dictation.js'
import { ARRIVAL_KEYS, SEND_KEYS, type Dictator } from './dictator.js'
import { CaughtEgress, CaughtIngress } from './events.js'
import type { GossipSide } from './gossip/gossip-attack.js'
import { runHandler } from './turns.js'

type Handler = (event: never) => unknown

const ANY = Symbol('any type')

export interface TypedAttack<M extends Message> {
  readonly attack: Attack<M>
  /** Runs the handler for an observation, or passes it through. It may return a promise. */
  handle(node: string, observation: Observation): unknown
}

export function createTypedAttack<M extends Message>(
  dictator: Dictator<M>,
  gossipSide: GossipSide<M>,
  context: { corrupt: readonly string[]; random: Random; onStart(handler: () => unknown): void },
): TypedAttack<M> {
  const { protocol, members, clock, links, emit } = dictator.init
  const { messages } = protocol
  const handlers = {
    egress: new Map<string | symbol, Handler>(),
    ingress: new Map<string | symbol, Handler>(),
  }

  const on =
    (direction: 'egress' | 'ingress') =>
    (first: string | readonly string[] | Handler, second?: Handler): void => {
      const handler = typeof first === 'function' ? first : second
      if (typeof handler !== 'function') throw new ConfigError(`an ${direction} handler is missing`)
      for (const type of typeof first === 'function' ? [ANY] : [first].flat()) {
        if (typeof type === 'string' && !Object.hasOwn(messages.definitions, type)) {
          const hint = suggest(type, Object.keys(messages.definitions))
          throw new ConfigError(`the attacker names the unknown message type "${type}"; ${hint}`)
        }
        if (handlers[direction].has(type)) {
          const what = typeof type === 'string' ? `"${type}"` : 'all types'
          throw new ConfigError(`the attacker has two ${direction} handlers for ${what}`)
        }
        handlers[direction].set(type, handler)
      }
    }

  const attack: Attack<M> = {
    members,
    clock,
    corrupt: context.corrupt,
    random: context.random,
    gossip: gossipSide.gossip,
    onEgress: on('egress'),
    onIngress: on('ingress'),
    onStart: (handler) => context.onStart(handler),
    send(dictation) {
      checkArgument('attack.send', dictation, SEND_KEYS, ['from', 'message'])
      const { from, message, sign = false } = dictation
      const payload = dictator.encode(message, sign)
      return dictator.act('inject', from, dictator.egress(from, dictation, payload, sign))
    },
    deliver(dictation) {
      checkArgument(
        'attack.deliver',
        dictation,
        ['to', ...ARRIVAL_KEYS],
        ['to', 'origin', 'message'],
      )
      const { to, message, origin, ...route } = dictation
      const payload = dictator.encode(message)
      const { channel = dictator.channelFor(payload) } = route
      const { transport = dictator.isUnicast(channel, payload) ? 'unicast' : 'gossip' } = route
      return dictator.act('inject', to, [dictator.ingress({ channel, origin, transport }, payload)])
    },
    async sign<T extends M['type']>(node: string, message: { type: T }) {
      const payload = await dictator.ask(node, {
        kind: 'sign',
        payload: dictator.encode(message, true),
      })
      dictator.record('sign', node, { payload })
      return messages.decode(payload) as OfType<M, T>
    },
    isUp: (node) => links.isUp(node),
    observe(label, data) {
      if (typeof label !== 'string') throw new ConfigError('observe takes a kind, and then data')
      emit({ kind: 'observe', label, data })
    },
  }

  function handle(node: string, observation: Observation): unknown {
    if (observation.kind === 'frame') return gossipSide.handle(node, observation)
    const byType = handlers[observation.kind]
    const handler = byType.get(messages.typeOf(observation.payload) ?? ANY) ?? byType.get(ANY)
    if (!handler) {
      dictator.pass(node, observation)
      return undefined
    }
    return runHandler(
      handler,
      observation.kind === 'egress'
        ? new CaughtEgress(dictator, node, observation)
        : new CaughtIngress(dictator, node, observation),
    )
  }

  return { attack, handle }
}
