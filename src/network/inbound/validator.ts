import { equals } from 'uint8arrays/equals'
import { sha256Text } from '../../base/hash.js'
import type { Message } from '../../codec/codec.js'
import { decodeEnvelope, type Envelope } from '../../codec/envelope.js'
import { COPIES_MAX, instanceName, type Member } from '../../engine/members.js'
import type { ChannelDefinition } from '../../engine/protocol.js'
import { findViolation } from '../authorization.js'
import { findChannel, messageId, SERVICE_CHANNEL, type NetworkInit } from '../network-init.js'
import { NETWORK_DEFAULTS } from '../options.js'
import type { Opened, Packet, Validation } from '../underlay.js'
import type { Admission } from './admission.js'
import { RecentSet, SenderWindow } from './duplicates.js'
import { DROPPED, inboundEvent, PROCESSED, type Done, type Inbound } from './inbound.js'

/** Where a validator sends what it accepts. */
export interface Destination<M extends Message> {
  isSubscribed(channel: string): boolean
  deliver(inbound: Inbound<M>, done: Done | undefined): void
  deliverService(origin: string, payload: Uint8Array): void
}

/** A packet whose envelope has been read. */
interface Arrival extends Omit<Opened, 'message'> {
  readonly packet: Packet
  readonly origin: Member | undefined
}

const HASHES_REMEMBERED = 10_000
const RELAY_ONLY: Validation = { verdict: 'accept', deliver: (done) => done?.(DROPPED) }

function open(packet: Packet): Opened | undefined {
  let envelope: Envelope
  try {
    envelope = decodeEnvelope(packet.envelope)
  } catch {
    return undefined
  }
  if (envelope.copy >= COPIES_MAX) return undefined
  const from = packet.origin === null ? null : instanceName(packet.origin, envelope.copy)
  return { envelope, from, id: messageId(from, envelope, packet.envelope), message: undefined }
}

function isAmong(id: Uint8Array, ids: readonly Uint8Array[]): boolean {
  for (const other of ids) if (equals(other, id)) return true
  return false
}

/** The inbound half of a network: decides what is relayed, and what reaches an engine. */
export class Validator<M extends Message> {
  readonly #init: NetworkInit<M>
  readonly #admission: Admission
  readonly #destination: Destination<M>
  readonly #self: Member
  // Apart, because a burst of unicasts overtakes gossip and would push it out of a shared window.
  readonly #windows = {
    gossip: new Map<string, SenderWindow>(),
    unicast: new Map<string, SenderWindow>(),
  }
  readonly #unsignedIds = new RecentSet<string>(HASHES_REMEMBERED)
  readonly #payloads = new RecentSet<string>(HASHES_REMEMBERED)

  constructor(init: NetworkInit<M>, admission: Admission, destination: Destination<M>) {
    this.#init = init
    this.#admission = admission
    this.#destination = destination
    this.#self = init.members.get(init.self)
  }

  /** `looped` marks this node's own message, on a channel with loopback. */
  validate(packet: Packet, looped = false): Validation {
    const { members, self, options } = this.#init
    const origin = packet.origin === null ? undefined : members.find(packet.origin)
    if (packet.origin !== null && !origin) return this.#refuse('reject', 'unknown-origin', packet)
    if (origin?.ejected) return this.#refuse('reject', 'ejected-origin', packet)
    if (origin?.name === self && !looped) return { verdict: 'ignore', reason: 'own-message' }
    // Whoever relayed it may not have banned its origin, and is not to blame.
    if (origin && this.#admission.isBanned(origin.name)) {
      return this.#refuse('ignore', 'banned-origin', packet)
    }

    const size = packet.envelope.length
    const limit = packet.transport === 'gossip' ? 'maxGossipBytes' : 'maxUnicastBytes'
    if (size > (options?.[limit] ?? NETWORK_DEFAULTS[limit]))
      return this.#blame('too-large', packet)
    if (origin && !looped && packet.transport === 'unicast') {
      const admitted = this.#admission.admitUnicast(origin.name, size)
      if (!admitted) return this.#refuse('ignore', 'rate-limit', packet)
    }

    const opened = (packet.opened ??= open(packet))
    if (!opened) return this.#blame('bad-envelope', packet)
    const { envelope, from, id } = opened
    return this.#validateChannel({ packet, envelope, origin, from, id })
  }

  #validateChannel(arrival: Arrival): Validation {
    const { packet, envelope, origin } = arrival
    if (packet.transport === 'gossip' && packet.channel !== envelope.channel) {
      return this.#blame('wrong-topic', packet, arrival)
    }
    if (envelope.channel === SERVICE_CHANNEL && packet.transport === 'unicast' && origin) {
      return this.#validateService(arrival, origin)
    }
    const channel = findChannel(this.#init.protocol, envelope.channel)
    if (!channel) return this.#blame('unknown-channel', packet, arrival)
    if (!this.#destination.isSubscribed(envelope.channel)) {
      return this.#refuse('ignore', 'not-subscribed', packet, arrival)
    }
    return this.#validateMessage(arrival, channel)
  }

  #validateService(arrival: Arrival, origin: Member): Validation {
    const repeat = this.#findRepeat(arrival)
    if (repeat) return this.#refuse('ignore', repeat, arrival.packet, arrival)
    return {
      verdict: 'accept',
      deliver: (done) => {
        this.#destination.deliverService(origin.name, arrival.envelope.payload)
        done?.(PROCESSED)
      },
    }
  }

  #validateMessage(arrival: Arrival, channel: ChannelDefinition): Validation {
    const { packet, envelope, origin, from, id } = arrival
    const { protocol, options } = this.#init
    const type = protocol.messages.typeOf(envelope.payload)
    if (type === undefined) {
      const reason = envelope.payload.length === 0 ? 'empty-payload' : 'unknown-code'
      return this.#blame(reason, packet, arrival)
    }
    if (options?.authorization !== false) {
      const violation = findViolation(channel, type, origin?.role, packet.transport)
      if (violation) return this.#blame(violation, packet, arrival)
    }
    // The body is read even by a node that only relays, so that a bad one goes no further.
    let message: M
    try {
      message = this.#decode(packet.opened as Opened, packet.transport === 'gossip')
    } catch {
      return this.#blame('bad-body', packet, arrival)
    }
    const repeat = this.#findRepeat(arrival)
    if (repeat) return this.#refuse('ignore', repeat, packet, arrival)

    const { targetIds } = envelope
    if (targetIds.length > 0 && !isAmong(this.#self.id, targetIds)) {
      if (packet.transport === 'gossip') return RELAY_ONLY
      return this.#blame('wrong-target', packet, arrival)
    }
    const inbound: Inbound<M> = {
      channel: envelope.channel,
      origin: packet.origin,
      transport: packet.transport,
      message,
      from,
      id,
      sizeBytes: packet.envelope.length,
    }
    if (channel.duplicates === 'payload' && this.#repeatsPayload(envelope)) {
      this.#init.emit(inboundEvent('drop', 'duplicate', inbound))
      return RELAY_ONLY
    }
    return { verdict: 'accept', deliver: (done) => this.#destination.deliver(inbound, done) }
  }

  /** In one process a packet is shared, and at most its first receiver has to decode it. */
  #decode(opened: Opened, shared: boolean): M {
    const { messages } = this.#init.protocol
    const copy = opened.message && messages.copyDecoded?.(opened.message as M)
    if (copy) return copy
    const message = messages.decode(opened.envelope.payload)
    if (shared) opened.message = messages.copyDecoded?.(message)
    return message
  }

  #findRepeat({ packet, envelope, from, id }: Arrival): string | undefined {
    if (from === null) {
      if (this.#unsignedIds.has(id)) return 'duplicate'
      this.#unsignedIds.add(id)
      return undefined
    }
    const windows = this.#windows[packet.transport]
    let window = windows.get(from)
    if (!window) {
      const capacity = this.#init.options?.duplicateWindow ?? NETWORK_DEFAULTS.duplicateWindow
      windows.set(from, (window = new SenderWindow(capacity)))
    }
    return window.admit(envelope.incarnation, envelope.counter)
  }

  #repeatsPayload({ channel, payload }: Envelope): boolean {
    const hash = sha256Text(channel, '\0', payload)
    if (this.#payloads.has(hash)) return true
    this.#payloads.add(hash)
    return false
  }

  /** Rejects a packet that no honest member would have sent, and reports its origin. */
  #blame(reason: string, packet: Packet, arrival?: Arrival): Validation {
    const refusal = this.#refuse('reject', reason, packet, arrival)
    if (packet.origin !== null && packet.origin !== this.#self.name) {
      this.#admission.report(this.#channelOf(packet, arrival), { origin: packet.origin, reason })
    }
    return refusal
  }

  #refuse(
    verdict: 'reject' | 'ignore',
    reason: string,
    packet: Packet,
    arrival?: Arrival,
  ): Validation {
    this.#init.emit({
      kind: 'drop',
      label: reason,
      channel: this.#channelOf(packet, arrival),
      type: arrival && this.#init.protocol.messages.typeOf(arrival.envelope.payload),
      messageId: arrival?.id,
      peer: arrival?.from ?? packet.origin ?? undefined,
    })
    return { verdict, reason }
  }

  // The sender chooses this text, so the trace keeps only as much as a real name can have.
  #channelOf(packet: Packet, arrival: Arrival | undefined): string {
    return packet.channel ?? arrival?.envelope.channel.slice(0, 64) ?? ''
  }
}
