import { asError } from '../base/errors.js'
import type { Message } from '../codec/codec.js'
import { decodeEnvelope } from '../codec/envelope.js'
import { guard } from '../engine/clock.js'
import type { Conduit } from '../engine/conduit.js'
import { ChannelInUseError, SendFailedError, UnauthorizedError } from '../engine/errors.js'
import { instanceName } from '../engine/members.js'
import type { MessageProcessor, Network, RegisterOptions } from '../engine/network.js'
import type { BlobService, BlobServiceOptions, PingInfo, PingService } from '../engine/services.js'
import { channelsOf, mayJoin } from './authorization.js'
import { initCheck } from './check-init.js'
import { checkRegistration, checkReport } from './check-calls.js'
import { Admission } from './inbound/admission.js'
import { InboundQueue } from './inbound/inbound-queue.js'
import { Validator } from './inbound/validator.js'
import { getChannel, messageId, SERVICE_CHANNEL, type NetworkInit } from './network-init.js'
import { NETWORK_DEFAULTS } from './options.js'
import { HonestConduitFactory } from './outbound/conduit.js'
import type { ConduitFactory, NetworkAdapter } from './outbound/conduit.js'
import { Sender } from './outbound/sender.js'
import { createBlobService } from './services/blob-service.js'
import { createPingService } from './services/ping-service.js'
import { ServiceCalls } from './services/service-calls.js'
import type { Packet } from './underlay.js'

const checkInit = initCheck('a network', 'underlay', 'clock', 'random', 'emit', 'onError')

const QUEUED = Promise.resolve()

/** The network of one node, over any underlay: channels, authorization, limits and bans. */
export class HonestNetwork<M extends Message> implements Network<M> {
  readonly #init: NetworkInit<M>
  readonly #admission: Admission
  readonly #queue: InboundQueue<M>
  readonly #sender: Sender<M>
  readonly #validator: Validator<M>
  readonly #calls: ServiceCalls
  readonly #conduits: ConduitFactory<M>
  readonly #subscribed = new Set<string>()
  readonly #registrations = new Map<string, RegisterOptions<M>>()
  #stopped = false

  constructor(init: NetworkInit<M>) {
    // Only a runner gives a filter, and its settings have been checked with the scenario.
    if (!(init as Partial<typeof init> | undefined)?.filter) checkInit(init)
    const { options = {}, underlay, clock, emit, onError, filter, processingLatencyMs = 0 } = init
    this.#init = init
    this.#admission = new Admission(options, clock, underlay, emit)
    this.#queue = new InboundQueue({
      capacity: options.inboundQueueSize ?? NETWORK_DEFAULTS.inboundQueueSize,
      capacityBytes: options.inboundQueueBytes ?? NETWORK_DEFAULTS.inboundQueueBytes,
      clock,
      emit,
      onError,
      processingLatencyMs,
    })
    const { enqueue } = this.#queue
    this.#sender = new Sender(init, (packet) => this.#loopBack(packet))
    this.#calls = new ServiceCalls({
      clock,
      emit,
      onError,
      send: (target, payload) => this.#sender.sendService(target, payload),
    })
    this.#validator = new Validator(init, this.#admission, {
      isSubscribed: (channel) => this.#subscribed.has(channel),
      deliver: filter ? (inbound, done) => filter(inbound, enqueue, done) : enqueue,
      deliverService: (origin, payload) => this.#calls.receive(origin, payload),
    })
    this.#conduits = init.conduitFactory ?? new HonestConduitFactory()
    this.#conduits.registerAdapter(this.#adapter())
    underlay.attach({
      validate: (packet) =>
        this.#stopped ? { verdict: 'ignore', reason: 'stopped' } : this.#validator.validate(packet),
      sendFailed: (envelope, target, cause) => this.#sendFailed(envelope, target, cause),
    })
    for (const member of options.disallow ?? []) this.setDisallowed(member, true)
  }

  /**
   * Subscribes to every channel of this node's role, so that meshes form before the engine starts.
   * What arrives then waits until `release`.
   */
  join(): void {
    const { protocol, members, self } = this.#init
    this.#queue.setHeld(true)
    for (const channel of channelsOf(protocol, members.get(self).role)) this.#subscribe(channel)
  }

  /** Lets waiting messages through. Those on a channel with no processor are dropped. */
  release(): void {
    this.#queue.setHeld(false)
  }

  /** Joins a channel: its messages go to `processor`, and the conduit sends on it. */
  register(
    channel: string,
    processor: MessageProcessor<M>,
    options: RegisterOptions<M> = {},
  ): Conduit<M> {
    const { protocol, members, self } = this.#init
    const { role } = members.get(self)
    checkRegistration(channel, processor, options)
    if (
      !mayJoin(getChannel(protocol, channel), role) &&
      this.#init.options?.authorization !== false
    ) {
      throw new UnauthorizedError(`${self} (${role}) may not join the channel "${channel}"`)
    }
    if (this.#registrations.has(channel)) {
      throw new ChannelInUseError(`${self} already has a processor on the channel "${channel}"`)
    }
    const conduit = this.#conduits.createConduit(channel)
    this.#registrations.set(channel, options)
    this.#queue.setProcessor(channel, processor)
    this.#subscribe(channel)
    return conduit
  }

  /** Answers other members' pings with what `info` returns, and pings them. */
  registerPingService(info: () => PingInfo = () => ({})): PingService {
    return createPingService(this.#calls, this.#init.clock, info)
  }

  /** Shares content-addressed blobs with the members that register the same name. */
  registerBlobService(name: string, options: BlobServiceOptions = {}): BlobService {
    const { members, self } = this.#init
    return createBlobService(name, options, {
      calls: this.#calls,
      peers: members.names().filter((member) => member !== self),
      report: (origin) => this.#admission.report(SERVICE_CHANNEL, { origin, reason: 'bad-blob' }),
    })
  }

  /** Puts a member on the disallow list, or takes it off. It takes effect at once. */
  setDisallowed(member: string, disallowed: boolean): void {
    this.#admission.setBanned(this.#init.members.get(member).name, 'disallowed', disallowed)
  }

  /** Ends all traffic. Later sends go nowhere, as those of a dead process would. */
  stop(): void {
    this.#stopped = true
    this.#queue.setHeld(true)
  }

  #adapter(): NetworkAdapter<M> {
    return {
      send: (outbound) => {
        if (this.#stopped) return QUEUED
        try {
          return this.#sender.send(outbound) ?? QUEUED
        } catch (error) {
          return Promise.reject(asError(error))
        }
      },
      report: (channel, report) => {
        checkReport(report)
        this.#init.members.get(report.origin)
        this.#admission.report(channel, report)
      },
      unregister: (channel) => {
        this.#registrations.delete(channel)
        this.#queue.setProcessor(channel, undefined)
        if (this.#subscribed.delete(channel)) this.#init.underlay.unsubscribe(channel)
      },
    }
  }

  #subscribe(channel: string): void {
    if (this.#subscribed.has(channel)) return
    this.#subscribed.add(channel)
    this.#init.underlay.subscribe(channel)
  }

  // Later, so that an engine is never called back from inside its own send.
  #loopBack(packet: Packet): void {
    this.#init.clock.after(0, () => {
      const validation = this.#validator.validate(packet, true)
      if (validation.verdict === 'accept') validation.deliver()
    })
  }

  #sendFailed(bytes: Uint8Array, target: string | undefined, cause: Error): void {
    if (this.#stopped) return
    const { protocol, self, copy = 0, emit, onError } = this.#init
    const envelope = decodeEnvelope(bytes)
    const { channel, payload } = envelope
    emit({
      kind: 'drop',
      label: 'send-failed',
      channel,
      type: channel === SERVICE_CHANNEL ? undefined : protocol.messages.typeOf(payload),
      messageId: messageId(envelope.nonce ? null : instanceName(self, copy), envelope, bytes),
      peer: target,
      data: cause.message,
    })
    const registration = this.#registrations.get(channel)
    if (!registration?.onSendFailure) return
    let message: M
    try {
      message = protocol.messages.decode(payload)
    } catch {
      return // Raw bytes that an attacker dictated: the engine never sent them.
    }
    const text = `${self} could not send on "${channel}" to ${target ?? 'any peer'}: ${cause.message}`
    const error = new SendFailedError(text, { cause })
    guard(() => registration.onSendFailure?.({ message, target, error }), onError)
  }
}
