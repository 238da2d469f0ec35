import { ConfigError } from '../base/errors.js'
import type { Message } from '../codec/codec.js'
import type { Conduit } from '../engine/conduit.js'
import type { NetworkIdentity } from '../network/options.js'
import { createConduit } from '../network/outbound/conduit.js'
import type { ConduitFactory, NetworkAdapter, Outbound } from '../network/outbound/conduit.js'
import { requireTestNetwork } from './errors.js'
import { AttackerPort, type Corruptible } from './link/attacker-port.js'
import type { Observer, Registration } from './link/link.js'
import type { CorruptInit, ServeOptions } from './link/port.js'
import { MessageControl } from './message-control.js'

/** Decides what becomes of the messages that engines send on corrupt conduits. */
export interface EgressController<M extends Message> {
  /** The engine's send settles as this does. To send for real, call `sendOnNetwork`. */
  handleEgress(outbound: Outbound<M>): Promise<void>
}

/** Makes conduits that hand every send to an egress controller instead of the network. */
export class CorruptConduitFactory<M extends Message> implements ConduitFactory<M> {
  #adapter: NetworkAdapter<M> | undefined
  #controller: EgressController<M> | undefined

  constructor(network: NetworkIdentity) {
    requireTestNetwork(network, 'a corrupt conduit factory')
  }

  /** Called by the network that is given this factory as its `conduitFactory`. */
  registerAdapter(adapter: NetworkAdapter<M>): void {
    if (this.#adapter) throw new ConfigError('the conduit factory already has an adapter')
    this.#adapter = adapter
  }

  /** Call it once, before any channel is registered. */
  registerEgressController(controller: EgressController<M>): void {
    if (this.#controller) throw new ConfigError('the conduit factory already has a controller')
    this.#controller = controller
  }

  createConduit(channel: string): Conduit<M> {
    const adapter = this.#requireAdapter()
    const controller = this.#controller
    if (!controller) throw new ConfigError('the conduit factory has no egress controller yet')
    return createConduit(channel, {
      send: (outbound) => controller.handleEgress(outbound),
      // A corrupt node reports nobody's misbehavior.
      report: () => undefined,
      unregister: () => adapter.unregister(channel),
    })
  }

  /** Sends for real, past the controller. */
  sendOnNetwork(outbound: Outbound<M>): Promise<void> {
    return this.#requireAdapter().send(outbound)
  }

  #requireAdapter(): NetworkAdapter<M> {
    if (this.#adapter) return this.#adapter
    throw new ConfigError('the conduit factory has no adapter yet')
  }
}

/** The egress-only form: a conduit factory that an attacker connects to, for an otherwise honest network. */
export class CorruptibleConduitFactory<M extends Message>
  extends CorruptConduitFactory<M>
  implements Corruptible
{
  readonly #port: AttackerPort

  constructor(init: CorruptInit<M>) {
    super(init.network)
    this.#port = new AttackerPort(init)
    const send = (outbound: Outbound<M>): Promise<void> => this.sendOnNetwork(outbound)
    const messages = new MessageControl(init, this.#port, { send })
    this.#port.controls.messages = messages
    this.registerEgressController(messages)
  }

  get attackerRegistered(): boolean {
    return this.#port.attackerRegistered
  }

  get serverAddress(): string | undefined {
    return this.#port.serverAddress
  }

  serve(options?: ServeOptions): Promise<void> {
    return this.#port.serve(options)
  }

  /** @internal */
  registerAttacker(observer: Observer): Registration {
    return this.#port.registerAttacker(observer)
  }

  stop(): Promise<void> {
    return this.#port.stop()
  }
}
