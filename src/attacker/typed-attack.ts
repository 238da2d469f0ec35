import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import type { Message, OfType } from '../codec/codec.js'
import { copyValue } from '../codec/value.js'
import type { Egress, Ingress } from '../corrupt/link/link.js'
import { Members } from '../engine/members.js'
import type { Attack } from './attack.js'
import { checkArgument, namesOf } from './check-dictation.js'
import { ARRIVAL_KEYS, SEND_KEYS, type Dictator } from './dictator.js'
import { CaughtEgress, CaughtIngress } from './events.js'
import { runHandler, type Handler } from './turns.js'

const ANY = Symbol('any type')

export interface TypedAttack<M extends Message> {
  readonly attack: Attack<M>
  /** Runs the handler for an observation, or passes it through. It may return a promise. */
  handle(node: string, observation: Egress | Ingress): unknown
}

export function createTypedAttack<M extends Message>(
  dictator: Dictator<M>,
  parts: Pick<Attack<M>, 'random' | 'gossip' | 'streams' | 'onStart'>,
): TypedAttack<M> {
  const { protocol, members, corrupt, clock, connections, emit } = dictator.init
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
      if (typeof first === 'function' && second !== undefined) {
        throw new ConfigError(`write the types of an ${direction} handler first, and it last`)
      }
      for (const type of typeof first === 'function' ? [ANY] : namesOf('types', [first].flat())) {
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
    ...parts,
    // Copies, so that an attacker which sorts or edits them changes nothing for anyone else.
    members: new Members(
      members.all.map((m) => ({ ...m, publicKey: new Uint8Array(m.publicKey) })),
    ),
    corrupt: [...corrupt],
    clock,
    onEgress: on('egress'),
    onIngress: on('ingress'),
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
    isUp: (node) => connections.isUp(node),
    observe(label, data) {
      if (typeof label !== 'string') throw new ConfigError('observe takes a kind, and then data')
      emit({
        kind: 'observe',
        label,
        data: copyValue(data, `the attacker's observation "${label}"`),
      })
    },
  }

  function handle(node: string, observation: Egress | Ingress): unknown {
    const byType = handlers[observation.kind]
    const handler = byType.get(messages.typeOf(observation.payload) ?? ANY) ?? byType.get(ANY)
    if (!handler) {
      dictator.pass(node, observation)
      return undefined
    }
    const event =
      observation.kind === 'egress'
        ? new CaughtEgress(dictator, node, observation)
        : new CaughtIngress(dictator, node, observation)
    return runHandler(handler, event, (returned) => event.finish(returned))
  }

  return { attack, handle }
}
