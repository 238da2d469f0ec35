import { ConfigError } from '../base/errors.js'
import { isThenable } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import type { EventSink, NodeEvent } from '../codec/event.js'
import { AttackerLinkError, InvalidDictationError } from '../corrupt/errors.js'
import { describe } from '../corrupt/link/attacker-port.js'
import type { Dictation, Egress, Ingress, Observation } from '../corrupt/link/link.js'
import type { Clock } from '../engine/clock.js'
import { SigningError } from '../engine/errors.js'
import type { Members } from '../engine/members.js'
import type { Delivery } from '../engine/network.js'
import type { Wire } from '../engine/protocol.js'
import { getChannel } from '../network/network-init.js'
import type { AttackAction } from './action.js'
import type { Route } from './attack.js'
import { checkWords, namesOf } from './check-dictation.js'
import type { NodeConnections } from './link/node-connections.js'
import { Receipt, type Dictated } from './receipt.js'

export interface DictatorInit<M extends Message> {
  readonly name: string
  readonly protocol: Wire<M>
  readonly members: Members
  readonly corrupt: readonly string[]
  readonly clock: Clock
  readonly connections: NodeConnections
  readonly emit: EventSink
  readonly onError: (error: Error) => void
}

export const SEND_KEYS = ['from', 'channel', 'to', 'method', 'count', 'message', 'sign']
export const ARRIVAL_KEYS = ['message', 'channel', 'origin', 'transport']

const METHODS = ['publish', 'multicast', 'unicast']
const TRANSPORTS = ['gossip', 'unicast']
const UNSIGNED = { signer: '', signature: new Uint8Array() }

/** Turns what an attacker asks for into dictations, and records it in the trace. */
export class Dictator<M extends Message> {
  constructor(readonly init: DictatorInit<M>) {}

  /** Bytes are copied, as the wire would copy them. */
  encode(message: Message | Uint8Array, sign = false): Uint8Array {
    const { messages } = this.init.protocol
    if (message instanceof Uint8Array) return new Uint8Array(message)
    if (isThenable(message)) throw new InvalidDictationError('a message is a promise; await it')
    if (sign && message.type in messages.definitions && !messages.isSignable(message.type)) {
      throw new SigningError(`"${message.type}" cannot be signed: define it with signed()`)
    }
    return messages.encode((sign ? { ...message, ...UNSIGNED } : message) as M)
  }

  /** Everyone that a message from `node` reaches when it names no targets. */
  audience(node: string, channel: string): string[] {
    const { roles = [], loopback } = getChannel(this.init.protocol, channel)
    return this.init.members.names(...roles).filter((name) => name !== node || loopback)
  }

  /** The one channel that can carry a payload. */
  channelFor(payload: Uint8Array): string {
    const { channels, messages } = this.init.protocol
    const type = messages.typeOf(payload)
    const fits = Object.keys(channels).filter((name) => {
      const carried = channels[name]?.messages
      return !carried || type === undefined || type in carried
    })
    if (fits.length === 1) return fits[0] as string
    const choices = Object.keys(channels).join(', ')
    throw new ConfigError(`say which channel "${type ?? 'raw bytes'}" is for: one of ${choices}`)
  }

  isUnicast(channel: string, payload: Uint8Array): boolean {
    const { protocol } = this.init
    const type = protocol.messages.typeOf(payload) ?? ''
    return getChannel(protocol, channel).messages?.[type]?.via === 'unicast'
  }

  /** The dictations that send one payload: one for each target of a unicast, or else just one. */
  egress(node: string, route: Route, payload: Uint8Array, sign: boolean): Egress[] {
    const { to, count, channel = this.channelFor(payload) } = route
    if (count !== undefined && count !== count >>> 0) {
      throw new ConfigError(`${node}: a multicast needs a whole count, not ${count}`)
    }
    const gossip = count === undefined ? 'publish' : 'multicast'
    const method = route.method ?? (this.isUnicast(channel, payload) ? 'unicast' : gossip)
    checkWords('method', [method], METHODS)
    const named =
      to === undefined ? undefined : namesOf('to', typeof to === 'string' ? to : [...to])
    // A filter that leaves nobody is an everyday thing in an attack, and no mistake.
    if (named?.length === 0) return []
    const lists =
      method === 'unicast' ? (named ?? this.audience(node, channel)).map((one) => [one]) : [named]
    return lists.map((targets) => {
      return {
        kind: 'egress',
        channel,
        method,
        targets,
        count: count ?? 0,
        payload,
        sign,
        raw: true,
      }
    })
  }

  /** The dictation that hands one payload to an engine. */
  ingress({ channel, origin, transport }: Delivery, payload: Uint8Array): Ingress {
    checkWords('transport', [transport], TRANSPORTS)
    return { kind: 'ingress', channel, origin, transport, payload }
  }

  dictate(node: string, dictations: readonly Dictation[]): Dictated {
    const receipt = new Receipt(dictations.length, this.init.onError)
    for (const dictation of dictations)
      this.init.connections.dictate(node, dictation, receipt.settle)
    return receipt
  }

  /** Dictates messages and records them. With none to dictate, it records nothing. */
  act(action: AttackAction, node: string, dictations: readonly (Egress | Ingress)[]): Dictated {
    const [first] = dictations
    if (first) {
      const named = first.kind === 'egress' && first.targets !== undefined
      const targets = named ? dictations.flatMap((one) => (one as Egress).targets ?? []) : undefined
      this.record(action, node, first, targets)
    }
    return this.dictate(node, dictations)
  }

  /** If the node refuses its engine's own message, the attacker is not at fault: it is a drop. */
  pass(node: string, observation: Observation): void {
    this.init.connections.dictate(node, observation, (_answer, error) => {
      if (!error) return
      const subject = describe(this.init.protocol, observation)
      this.init.emit({
        kind: 'drop',
        label: 'refused',
        peer: node,
        ...subject,
        data: error.message,
      })
    })
  }

  /** Dictates something that has an answer. */
  ask(node: string, dictation: Dictation): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      this.init.connections.dictate(node, dictation, (answer, error) => {
        if (answer) resolve(answer)
        else reject(error ?? new AttackerLinkError(`${node} is down, and cannot answer`))
      })
    })
  }

  record(
    action: AttackAction,
    node: string,
    { channel, payload }: { channel?: string; payload: Uint8Array },
    targets?: readonly string[],
  ): void {
    const type = this.init.protocol.messages.typeOf(payload)
    // The send that follows holds the bytes of what merely passed.
    const kept = action === 'pass' ? undefined : payload
    this.note(action, node, { channel, type, targets, payload: kept })
  }

  /** Counts one hit for the attack. What a crashed node is told to send is only a drop. */
  note(
    action: AttackAction,
    node: string,
    subject: Pick<NodeEvent, 'channel' | 'type' | 'targets' | 'payload' | 'messageId'>,
  ): void {
    if (!this.init.connections.isUp(node) && action === 'inject') return
    this.init.emit({ kind: 'attack', label: this.init.name, peer: node, ...subject, data: action })
  }
}
