import type { Message } from '../codec/codec.js'
import type { Clock } from './clock.js'
import type { Member, Members } from './members.js'
import type { Network } from './network.js'
import type { Peers } from './peers.js'
import type { Random } from './random.js'
import type { Signing } from './signing.js'
import type { Storage } from './storage.js'

/**
 * All that an engine touches. Keeping to it is what lets one engine run on every runtime. Give
 * `Channel` and `Role`, and a misspelt one does not compile; `defineProtocol` infers them.
 */
export interface EngineContext<
  M extends Message,
  Channel extends string = string,
  Role extends string = string,
> extends Signing<M> {
  /** This node's member. */
  readonly self: Member
  /** Everyone in the network, whether or not they are up. */
  readonly members: Members<Role>
  /** Who is connected now, and word of each member that connects or goes. */
  readonly peers: Peers
  /** Channels to send and receive on. */
  readonly network: Network<M, Channel>
  /** Timers that pause and die with the node. */
  readonly clock: Clock
  /** Differs between nodes, between a node and its twin, and after a restart. */
  readonly random: Random
  /** What survives a crash. */
  readonly storage: Storage
  /** Records a fact in the trace, for checks to read. `data` is copied, and must be a plain value. */
  readonly observe: (kind: string, data?: unknown) => void
  /** Tells a client that this node has finished its first `count` requests. */
  readonly acknowledge: (client: string, count: number) => void
}

/** What one of a scenario's clients hands to `Engine.propose`. */
export interface ClientRequest {
  /** The client's name. */
  readonly client: string
  /** Counts from 0 for each client. A client may propose one request more than once. */
  readonly number: number
  /** The request's content. */
  readonly data: Uint8Array
}

/** What a running engine may offer to its node. Each method may be async, but for `status`. */
export interface Engine {
  /** Called at the node's tick interval. */
  tick?(): unknown
  /** Called for each request of a client. */
  propose?(request: ClientRequest): unknown
  /** A summary of its state, printed when a run is stuck and by `turncoat replay`. */
  status?(): unknown
  /** Called at the end of a run, but not at a crash. */
  stop?(): unknown
}

/** An engine's other functions are there for `net.call`. */
type Offered = Engine | Readonly<Record<string, (...args: never[]) => unknown>>

/** Starts a node's protocol code: once every node is ready, and again after each restart. */
export type EngineFactory<
  M extends Message,
  Channel extends string = string,
  Role extends string = string,
> =
  | ((context: EngineContext<M, Channel, Role>) => Offered | Promise<Offered>)
  | ((context: EngineContext<M, Channel, Role>) => void | Promise<void>)
