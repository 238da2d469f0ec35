import { amended } from '../base/amended.js'
import type { Message } from '../codec/codec.js'
import type { Conduit } from '../engine/conduit.js'
import type { Delivery, MessageProcessor, Network, RegisterOptions } from '../engine/network.js'
import type { BlobService, BlobServiceOptions, PingInfo, PingService } from '../engine/services.js'
import { HonestNetwork } from '../network/honest-network.js'
import { InboundQueue } from '../network/inbound/inbound-queue.js'
import type { Done } from '../network/inbound/inbound.js'
import type { NetworkInit } from '../network/network-init.js'
import { NETWORK_DEFAULTS } from '../network/options.js'
import type { Outbound } from '../network/outbound/conduit.js'
import { CorruptConduitFactory } from './corrupt-conduit-factory.js'
import { createCorruptProcessor } from './corrupt-processor.js'
import { InvalidDictationError, requireTestNetwork } from './errors.js'
import { isCorruptNode } from './gossip/corrupt-node.js'
import { engineGossip } from './gossip/engine-gossip.js'
import { GossipControl } from './gossip/gossip-control.js'
import { AttackerPort, type Corruptible } from './link/attacker-port.js'
import type { Ingress, Observer, Registration } from './link/link.js'
import type { CorruptInit, ServeOptions } from './link/port.js'
import { MessageControl } from './message-control.js'
import { StreamControl } from './streams/stream-control.js'

/** An honest network's. If `underlay` is a corrupt libp2p node, the attacker gets its gossip too. */
export interface CorruptNetworkInit<M extends Message>
  extends Omit<NetworkInit<M>, 'conduitFactory'>, CorruptInit<M> {}

/** A network whose traffic, in both directions, goes through an attacker if it has one. */
export class CorruptNetwork<M extends Message> implements Network<M>, Corruptible {
  /** @internal The network below, which skips authorization. */
  readonly honest: HonestNetwork<M>
  readonly #init: CorruptNetworkInit<M>
  readonly #port: AttackerPort
  /** Feeds the engines, so that each still gets one message at a time, whoever supplies it. */
  readonly #engines: InboundQueue<M>
  readonly #channels = new Set<string>()

  constructor(init: CorruptNetworkInit<M>) {
    requireTestNetwork(init.network, `the corrupt network of ${init.self}`)
    const { options = {}, clock, emit, underlay, random } = init
    const node = isCorruptNode(underlay) ? underlay : undefined
    const conduitFactory = new CorruptConduitFactory<M>(init.network)
    this.#init = init
    const send = (outbound: Outbound<M>): Promise<void> => conduitFactory.sendOnNetwork(outbound)
    const port = (this.#port = new AttackerPort(init))
    const deliver = (ingress: Ingress): void => this.#deliver(ingress)
    const messages = new MessageControl(init, port, { send, deliver })
    port.controls.messages = messages
    if (node) {
      const gossip = engineGossip(init, node, send)
      port.controls.gossip = new GossipControl(port, gossip, random.fork('relay'))
      port.controls.streams = node.streams && new StreamControl(port, node.streams)
    }
    conduitFactory.registerEgressController(messages)
    this.#engines = new InboundQueue({
      capacity: options.inboundQueueSize ?? NETWORK_DEFAULTS.inboundQueueSize,
      capacityBytes: options.inboundQueueBytes ?? NETWORK_DEFAULTS.inboundQueueBytes,
      clock,
      // The network below has traced the arrival, and the attacker traces what it makes of it.
      emit: (event) => {
        if (event.kind === 'drop') emit({ ...event, messageId: undefined })
      },
      onError: () => undefined,
      processingLatencyMs: 0,
    })
    const unchecked = amended(options, { authorization: false })
    this.honest = new HonestNetwork(
      amended<NetworkInit<M>>(init, { options: unchecked, conduitFactory }),
    )
  }

  get attackerRegistered(): boolean {
    return this.#port.attackerRegistered
  }

  get serverAddress(): string | undefined {
    return this.#port.serverAddress
  }

  register(
    channel: string,
    processor: MessageProcessor<M>,
    options?: RegisterOptions<M>,
  ): Conduit<M> {
    const corrupt = createCorruptProcessor<M>((message, from) => this.#process(message, from), {
      handleIngress: (message, from) => this.#divert(message, from),
    })
    const { underlay } = this.#init
    const unwatched = isCorruptNode(underlay) && underlay.unwatched
    const conduit = this.honest.register(channel, unwatched ? processor : corrupt, options)
    this.#engines.setProcessor(channel, processor)
    this.#channels.add(channel)
    return {
      ...conduit,
      close: () => {
        conduit.close()
        this.#engines.setProcessor(channel, undefined)
        this.#channels.delete(channel)
      },
    }
  }

  registerPingService(info?: () => PingInfo): PingService {
    return this.honest.registerPingService(info)
  }

  registerBlobService(name: string, options?: BlobServiceOptions): BlobService {
    return this.honest.registerBlobService(name, options)
  }

  /** @internal */
  registerAttacker(observer: Observer): Registration {
    return this.#port.registerAttacker(observer)
  }

  serve(options?: ServeOptions): Promise<void> {
    return this.#port.serve(options)
  }

  /** Ends all traffic at once, and then the gRPC server. */
  stop(): Promise<void> {
    this.honest.stop()
    this.#engines.setHeld(true)
    return this.#port.stop()
  }

  #divert(message: M, { channel, origin, transport }: Delivery): boolean | Promise<void> {
    if (!this.#port.attackerRegistered) return false
    const payload = this.#init.protocol.messages.encode(message)
    return this.#port.show({ kind: 'ingress', channel, origin, transport, payload }) ?? true
  }

  /** With no attacker: hands the message to the engine, and settles as its processing does. */
  async #process(message: M, delivery: Delivery): Promise<void> {
    const outcome = await new Promise<Parameters<Done>[0]>((done) => {
      this.#enqueue(message, delivery, 0, done)
    })
    if (outcome.status === 'failed') throw outcome.error
  }

  #deliver(ingress: Ingress): void {
    const { protocol, members, self, onError } = this.#init
    const { channel, origin, payload } = ingress
    if (origin !== null) members.get(origin)
    const message = protocol.messages.decode(payload)
    if (!this.#channels.has(channel)) {
      throw new InvalidDictationError(`${self} has no processor on the channel "${channel}"`)
    }
    this.#enqueue(message, ingress, payload.length, (outcome) => {
      if (outcome.status === 'failed') onError(outcome.error)
    })
  }

  #enqueue(message: M, { channel, origin, transport }: Delivery, size: number, done: Done): void {
    const inbound = { channel, origin, transport, message, from: origin, id: '', sizeBytes: size }
    this.#engines.enqueue(inbound, done)
  }
}

/**
 * Attaches a corrupt network to its underlay. It throws outside a test network.
 *
 * @example
 * ```ts
 * import type { Message } from 'turncoat'
 * import { createCorruptLibP2PNode, createCorruptNetwork, type NodeInit } from 'turncoat/node'
 *
 * declare const init: NodeInit<Message>
 * const network = createCorruptNetwork({ ...init, underlay: await createCorruptLibP2PNode(init) })
 * await network.serve()
 * console.log(`an attacker can register at ${network.serverAddress}`)
 * ```
 */
export function createCorruptNetwork<M extends Message>(
  init: CorruptNetworkInit<M>,
): CorruptNetwork<M> {
  return new CorruptNetwork(init)
}
