import { ConfigError } from '../base/errors.js'
import { checkFunction, refusePromise } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import { realScheduler, ScopedClock, type Scheduler } from '../engine/clock.js'
import type { Conduit } from '../engine/conduit.js'
import { createEngineContext, toEngine } from '../engine/context.js'
import type { Engine, EngineContext, EngineFactory } from '../engine/engine.js'
import { createKeyring, deriveKeyPair } from '../engine/keys.js'
import type { MessageProcessor, Network, RegisterOptions } from '../engine/network.js'
import type { BlobService, BlobServiceOptions, PingInfo, PingService } from '../engine/services.js'
import { createSigning, type Signing } from '../engine/signing.js'
import { HonestNetwork } from '../network/honest-network.js'
import type { NetworkInit } from '../network/network-init.js'
import type { NetworkOptions } from '../network/options.js'
import type { ConduitFactory } from '../network/outbound/conduit.js'
import { Deliveries, type DeliveryState } from './deliveries.js'

/** All that a network or a conduit factory of any kind is made from. */
export type StubNetworkInit<M extends Message> = NetworkInit<M> & { readonly signing: Signing<M> }

/** What `create` must return, and the default type of `inner`. */
export type StoppableNetwork<M extends Message> = Network<M> & { stop(): unknown }

/** How one member's network differs from the others on its hub. */
export interface StubNetworkOptions<M extends Message, N = StoppableNetwork<M>> {
  /** Replaces, key by key, the hub's `options`. */
  readonly options?: NetworkOptions
  /** Changes where this node's sends go. A function is given what such a factory is made from. */
  readonly conduitFactory?: ConduitFactory<M> | ((init: StubNetworkInit<M>) => ConduitFactory<M>)
  /** Makes another network than the honest one: pass `createCorruptNetwork` for a corrupt node. */
  readonly create?: (init: StubNetworkInit<M>) => N
}

/** What the hub gives each of its networks. */
export interface HubParts<M extends Message> {
  readonly init: Omit<NetworkInit<M>, 'clock' | 'onError'>
  readonly state: DeliveryState<M>
  readonly epochMs: number
  readonly roles: readonly string[]
  readonly engine: EngineFactory<M> | undefined
  /** What the member has synced, in this life and earlier ones. */
  readonly batches: Uint8Array[]
  readonly leaveHub: () => void
}

/** One member's network on a hub, with all else that an engine needs. */
export class StubNetwork<M extends Message, N extends StoppableNetwork<M> = StoppableNetwork<M>>
  extends Deliveries<M>
  implements Network<M>
{
  /** The member's name. */
  readonly name: string
  /** The network that does the work: the honest one, or what `create` made. */
  readonly inner: N
  /** To start an engine by hand, or to sign as this member. Its clock is the real one. */
  readonly context: EngineContext<M>
  readonly #parts: HubParts<M>
  readonly #clocks: ScopedClock[]
  #engine: Engine | undefined
  #stopping: Promise<void> | undefined

  /** @internal Use `Hub.addNetwork`. */
  constructor(parts: HubParts<M>, { options, conduitFactory, create }: StubNetworkOptions<M, N>) {
    super(parts.state)
    const { self, members, protocol, network, random, emit } = parts.init
    const { courier } = parts.state
    const onError = (error: unknown): void => courier.fail(self, error)
    const real = realScheduler(parts.epochMs)
    // A network sets a timer of zero only to loop a message back, which has to await a delivery.
    const deferring: Scheduler = {
      now: () => real.now(),
      schedule: (delayMs, run) =>
        delayMs === 0 ? courier.loopBack(self, run) : real.schedule(delayMs, run),
    }
    const clock = new ScopedClock(real, onError)
    const networkClock = new ScopedClock(deferring, onError)
    const keyring = createKeyring(deriveKeyPair(self).privateKey)
    const codec = protocol.messages
    const signing = createSigning({ networkId: network.id, self, codec, members, keyring })
    const base: StubNetworkInit<M> = {
      ...parts.init,
      options: { ...parts.init.options, ...options },
      clock: networkClock,
      random: random.fork('network'),
      onError,
      signing,
    }
    const init = {
      ...base,
      conduitFactory:
        typeof conduitFactory === 'function'
          ? refusePromise('"conduitFactory"', conduitFactory(base))
          : conduitFactory,
    }
    const { batches } = parts
    this.name = self
    this.#parts = parts
    this.#clocks = [clock, networkClock]
    this.inner = create
      ? refusePromise('"create"', create(init))
      : (new HonestNetwork(init) as StoppableNetwork<M> as N)
    this.context = createEngineContext({
      self,
      members,
      roles: parts.roles,
      network: this.inner,
      underlay: parts.init.underlay,
      signing,
      clock,
      random,
      disk: {
        read: () => batches,
        append: (batch) => Promise.resolve(void batches.push(batch)),
        replace: (batch) => Promise.resolve(void batches.splice(0, batches.length, batch)),
      },
      emit,
      onError,
    })
  }

  /** What `startEngine` started. */
  get engine(): Engine | undefined {
    return this.#engine
  }

  /** Joins a channel, as an engine does. */
  register(
    channel: string,
    processor: MessageProcessor<M>,
    options?: RegisterOptions<M>,
  ): Conduit<M> {
    return this.inner.register(channel, processor, options)
  }

  /** Answers pings, and returns the means to send them. */
  registerPingService(info?: () => PingInfo): PingService {
    return this.inner.registerPingService(info)
  }

  /** Joins the blob exchange of that name. */
  registerBlobService(name: string, options?: BlobServiceOptions): BlobService {
    return this.inner.registerBlobService(name, options)
  }

  /** Starts an engine on `context`: by default, the one that the protocol has for this role. */
  async startEngine(factory = this.#parts.engine): Promise<Engine> {
    const { name, role } = this.context.self
    if (!factory) throw new ConfigError(`the protocol has no engine for ${name}'s role "${role}"`)
    checkFunction('the argument of startEngine', factory, '(context) => { ... }')
    if (this.#engine) throw new ConfigError(`${name} already runs an engine`)
    // Stands in while the engine starts, so that a second call is refused.
    this.#engine = {}
    this.#engine = toEngine(await factory(this.context), { role, factory, hasClients: false })
    return this.#engine
  }

  /** Takes the member off the hub. Added again, it finds what it had synced to storage. */
  stop(): Promise<void> {
    return (this.#stopping ??= this.#stop())
  }

  async #stop(): Promise<void> {
    this.#parts.leaveHub()
    try {
      await Promise.all([this.inner.stop(), this.#engine?.stop?.()])
    } catch (error) {
      this.#parts.state.courier.fail(this.name, error)
    }
    for (const clock of this.#clocks) clock.stop()
  }
}
