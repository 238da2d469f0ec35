import { ConfigError } from '../../base/errors.js'
import type { Message } from '../../codec/codec.js'
import { encodeEnvelope, type Envelope } from '../../codec/envelope.js'
import {
  EmptyTargetListError,
  MessageTooLargeError,
  UnauthorizedError,
} from '../../engine/errors.js'
import { instanceName, type Member } from '../../engine/members.js'
import type { Transport } from '../../engine/network.js'
import type { ChannelDefinition } from '../../engine/protocol.js'
import { findViolation, mayJoin } from '../authorization.js'
import { getChannel, messageId, SERVICE_CHANNEL, type NetworkInit } from '../network-init.js'
import { GOSSIP_OVERHEAD_BYTES, NETWORK_DEFAULTS } from '../options.js'
import type { Opened, Packet, Queued } from '../underlay.js'
import type { Outbound } from './conduit.js'

const NONCE_BYTES = 8

/** The outbound half of a network: authorization, targets, envelope and size. */
export class Sender<M extends Message> {
  readonly #init: NetworkInit<M>
  readonly #self: Member
  readonly #instance: string
  readonly #loopBack: (packet: Packet) => void
  #counter = 0

  constructor(init: NetworkInit<M>, loopBack: (packet: Packet) => void) {
    this.#init = init
    this.#self = init.members.get(init.self)
    this.#instance = instanceName(init.self, init.copy ?? 0)
    this.#loopBack = loopBack
  }

  send(outbound: Outbound<M>): Queued {
    const { protocol, network, members, underlay, random, self } = this.#init
    const { channel, method, message } = outbound
    const definition = getChannel(protocol, channel)
    const transport = method === 'unicast' ? 'unicast' : 'gossip'
    const { messages } = protocol
    const arriving: Pick<Opened, 'message'> = { message: undefined }
    const payload =
      message instanceof Uint8Array
        ? message
        : (messages.encodeFor?.(message, arriving) ?? messages.encode(message))
    const type = messages.typeOf(payload)
    this.#authorize(channel, definition, type, transport)
    const toAll = method === 'publish' && outbound.targets === undefined
    const targets = toAll ? undefined : this.#chooseTargets(outbound, definition)
    if (targets?.length === 0) return undefined

    const unsigned = transport === 'gossip' && network.signedGossip === false
    const envelope = this.#envelope(channel, payload)
    if (targets) envelope.targetIds = targets.map((name) => members.get(name).id)
    if (unsigned) envelope.nonce = random.bytes(NONCE_BYTES)
    const bytes = this.#encode(envelope, transport)
    const from = unsigned ? null : this.#instance
    const id = messageId(from, envelope, bytes)
    this.#init.emit({
      kind: 'send',
      label: method,
      channel,
      type,
      messageId: id,
      targets,
      payload,
      value: payload.length,
    })

    const opened = arriving.message && { envelope, from, id, message: arriving.message }
    const origin = unsigned ? null : self
    if (definition.loopback && (targets?.includes(self) ?? true)) {
      this.#loopBack({ envelope: bytes, origin, transport, channel, opened })
      if (targets?.length === 1) return undefined
    }
    if (underlay.carry) {
      const topic = transport === 'gossip' ? channel : undefined
      underlay.carry({ envelope: bytes, origin, transport, channel: topic, opened }, targets)
      return undefined
    }
    if (transport === 'gossip') return underlay.publish(channel, bytes, targets)
    return underlay.unicast(targets?.[0] as string, bytes)
  }

  sendService(target: string, payload: Uint8Array): Queued {
    const envelope = this.#envelope(SERVICE_CHANNEL, payload)
    envelope.targetIds = [this.#init.members.get(target).id]
    return this.#init.underlay.unicast(target, this.#encode(envelope, 'unicast'))
  }

  #authorize(
    channel: string,
    definition: ChannelDefinition,
    type: string | undefined,
    transport: Transport,
  ): void {
    if (this.#init.options?.authorization === false) return
    const { name, role } = this.#self
    const violation = findViolation(definition, type ?? '', role, transport)
    if (violation === undefined) return
    throw new UnauthorizedError(
      `${name} (${role}) may not send "${type ?? '?'}" on "${channel}" by ${transport}: ${violation}`,
    )
  }

  /** Undefined stands for everyone on the channel, and an empty list for nothing to do. */
  #chooseTargets(
    { channel, method, targets, count = 0 }: Outbound<M>,
    definition: ChannelDefinition,
  ): readonly string[] | undefined {
    const { members, random, self } = this.#init
    const reachable = (name: string): boolean => name !== self || definition.loopback === true
    if (method === 'unicast') {
      if (targets?.length === 1) return reachable(targets[0] as string) ? [...targets] : []
      throw new ConfigError(`${self}: a unicast on "${channel}" needs exactly one target`)
    }

    const audience = members.names(...(definition.roles ?? [])).filter(reachable)
    let chosen = targets ? [...new Set(targets)].filter(reachable) : audience
    if (method === 'multicast') {
      if (!Number.isInteger(count) || count < 0) {
        throw new ConfigError(`${self}: a multicast needs a whole count, not ${count}`)
      }
      for (const name of chosen) members.get(name)
      if (count < chosen.length) chosen = random.sample(chosen, count)
    }
    if (chosen.length === 0) {
      throw new EmptyTargetListError(`${self}: a ${method} on "${channel}" has no targets`)
    }
    // Naming everyone costs 32 bytes a member, and says no more than naming nobody.
    const inAudience = (name: string): boolean => {
      const { role, ejected } = members.get(name)
      return !ejected && mayJoin(definition, role)
    }
    return chosen.length === audience.length && chosen.every(inAudience) ? undefined : chosen
  }

  #envelope(channel: string, payload: Uint8Array): Envelope {
    const { copy = 0, incarnation = 0 } = this.#init
    return { channel, targetIds: [], payload, copy, incarnation, counter: ++this.#counter }
  }

  #encode(envelope: Envelope, transport: Transport): Uint8Array {
    const { options, self } = this.#init
    const bytes = encodeEnvelope(envelope)
    const option = transport === 'gossip' ? 'maxGossipBytes' : 'maxUnicastBytes'
    const limit = options?.[option] ?? NETWORK_DEFAULTS[option]
    const size = bytes.length + (transport === 'gossip' ? GOSSIP_OVERHEAD_BYTES : 0)
    if (size <= limit) return bytes
    throw new MessageTooLargeError(
      `${self}: a message on "${envelope.channel}" takes ${size} bytes, but ${option} is ${limit}`,
    )
  }
}
