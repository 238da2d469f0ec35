import type { Duration } from '../base/duration.js'
import type { Message, OfType, Unsigned } from '../codec/codec.js'
import type { Clock } from '../engine/clock.js'
import type { Members } from '../engine/members.js'
import type { Transport } from '../engine/network.js'
import type { Random } from '../engine/random.js'
import type { SendMethod } from '../network/outbound/conduit.js'
import type { GossipAttack } from './gossip/gossip.js'
import type { Dictated } from './receipt.js'
import type { StreamAttack } from './streams/streams.js'

/** Where a message goes. */
export interface Route {
  /** The corrupt node that sends it. */
  readonly from?: string
  readonly channel?: string
  /** A unicast goes to each of these in turn. */
  readonly to?: string | readonly string[]
  readonly method?: SendMethod
  /** How many targets a multicast draws. */
  readonly count?: number
}

/** A message, bytes to be sent as they are, or a message for the sending node to sign first. */
export type Content<M extends Message> =
  | { readonly message: M | Uint8Array; readonly sign?: false }
  | { readonly message: M | Unsigned<M>; readonly sign: true }

/** What an engine is told of a message. */
export interface Arrival<M extends Message> {
  readonly message: M | Uint8Array
  readonly channel?: string
  /** Any member may be claimed. Null stands for unsigned gossip. */
  readonly origin: string | null
  readonly transport?: Transport
}

interface Intercepted<T> {
  /** The corrupt node at which it was caught. */
  readonly node: string
  readonly channel: string
  readonly message: T
  /** A hash of channel and payload, which is the same where it is sent and where it arrives. */
  readonly id: string
  /** Lets the original go on. It throws if `message` was edited, since the edit would be lost. */
  pass(): void
  /** Lets the original go on later. Other handlers run meanwhile. */
  delay(duration: Duration): void
}

/** A message that a corrupt node's engine wants to send. It goes nowhere unless the handler acts. */
export interface EgressEvent<M extends Message, T = M> extends Intercepted<T> {
  readonly method: SendMethod
  /** Its targets. For a multicast these are all the candidates, before `count` are drawn. */
  readonly to: readonly string[]
  /** How many targets a multicast draws, and 0 for the other methods. */
  readonly count: number
  /** Sends it with some things changed. It may be called many times, and at any later time. */
  send(changes?: Route & (Content<M> | { message?: undefined; sign?: boolean })): Dictated
}

/** A message that has arrived at a corrupt node. Its engine sees nothing unless the handler acts. */
export interface IngressEvent<M extends Message, T = M> extends Intercepted<T> {
  /** The member that sent it, or null for unsigned gossip. */
  readonly origin: string | null
  readonly transport: Transport
  /** Hands it to the engine with some things changed. */
  deliver(changes?: Partial<Arrival<M>>): Dictated
}

/** All that an attacker can see and do. What it has no handler for passes through. */
export interface Attack<M extends Message> {
  readonly members: Members
  /** The names of the nodes that it controls. */
  readonly corrupt: readonly string[]
  /** The run's time. With this and `random`, a simulated attack repeats exactly. */
  readonly clock: Clock
  readonly random: Random
  /** Gossipsub's frames. Applications have them on every runtime, and engines on all but `sim`. */
  readonly gossip: GossipAttack<M>
  /** The frames of any protocol's streams. */
  readonly streams: StreamAttack

  /** Diverts what corrupt engines send of these types. A type has at most one handler. */
  onEgress<T extends M['type']>(
    types: T | readonly T[],
    handler: (event: EgressEvent<M, OfType<M, T>>) => unknown,
  ): void
  /** Handles every type that has no handler of its own. */
  onEgress(handler: (event: EgressEvent<M>) => unknown): void
  /** Diverts what arrives for corrupt engines of these types. A type has at most one handler. */
  onIngress<T extends M['type']>(
    types: T | readonly T[],
    handler: (event: IngressEvent<M, OfType<M, T>>) => unknown,
  ): void
  /** Handles every type that has no handler of its own. */
  onIngress(handler: (event: IngressEvent<M>) => unknown): void
  /** Runs once the engines have started. */
  onStart(handler: () => unknown): void

  /**
   * Sends from a corrupt node. Channel and method default to what the protocol says of the type,
   * and `to` to everyone on the channel.
   */
  send(dictation: Route & { readonly from: string } & Content<M>): Dictated
  /** Hands a message to the engine of the corrupt node `to`. */
  deliver(dictation: Arrival<M> & { readonly to: string }): Dictated
  /** Has a corrupt node sign a message, as itself. */
  sign<T extends M['type']>(node: string, message: Unsigned<M> & { type: T }): Promise<OfType<M, T>>
  /** False while a corrupt node is crashed. */
  isUp(node: string): boolean
  /** Records a fact in the trace, for checks to read. */
  observe(kind: string, data?: unknown): void
}

/** Runs once in each run, when every corrupt node has confirmed the registration. */
export type AttackSetup<M extends Message> = (attack: Attack<M>) => unknown

/** A send at a corrupt node, as plain data. */
export interface EgressMessage<T> {
  readonly node: string
  readonly channel: string
  readonly method: SendMethod
  readonly to: readonly string[]
  /** How many targets a multicast draws. */
  readonly count?: number
  readonly message: T
  /** In what is observed: a hash of channel and payload. */
  readonly id?: string
}

/** An arrival at a corrupt node, as plain data. */
export interface IngressMessage<T> {
  readonly node: string
  readonly channel: string
  /** The member that sent it, or null for unsigned gossip. */
  readonly origin: string | null
  readonly transport: Transport
  readonly message: T
  /** In what is observed: a hash of channel and payload. */
  readonly id?: string
}

/** An orchestrator's way to the corrupt nodes. Each message is routed by its `node`. */
export interface OrchestratorNetwork<M extends Message> extends Pick<
  Attack<M>,
  | 'members'
  | 'corrupt'
  | 'clock'
  | 'random'
  | 'gossip'
  | 'streams'
  | 'onStart'
  | 'sign'
  | 'isUp'
  | 'observe'
> {
  /** Has the corrupt node send a message, be it one that was observed or a new one. */
  sendEgress(egress: Omit<EgressMessage<M>, 'message'> & Content<M>): Dictated
  /** Hands a message to the corrupt node's engine. */
  sendIngress(ingress: IngressMessage<M | Uint8Array>): Dictated
}

/**
 * The plain form of an attacker. It is handed everything, one message at a time, and whatever it
 * does not send back is dropped.
 */
export interface AttackOrchestrator<M extends Message> {
  /** What the trace and the result call it. Default: `attacker`. */
  readonly name?: string
  /** Called at the start of each run, before any handler. */
  register(network: OrchestratorNetwork<M>): unknown
  /** Gets each message that a corrupt node's engine wants to send. */
  handleEgress(egress: EgressMessage<M>): unknown
  /** Gets each message that arrives for a corrupt node's engine. */
  handleIngress(ingress: IngressMessage<M>): unknown
}

/**
 * What controls the corrupt nodes: a function that sets handlers, the same with a name for the
 * trace and the result (default: `attacker`), or a plain orchestrator.
 */
export type Attacker<M extends Message> =
  | AttackSetup<M>
  | { readonly name?: string; readonly setup: AttackSetup<M> }
  | AttackOrchestrator<M>
