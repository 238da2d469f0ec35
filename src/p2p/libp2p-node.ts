import type { Logger } from 'pino'
import type { Duration } from '../base/duration.js'
import type { EventSink } from '../codec/event.js'
import type { Clock } from '../engine/clock.js'
import type { Members } from '../engine/members.js'
import type { Wire } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { NetworkIdentity } from '../network/options.js'
import type { LinkGate } from '../network/outbound/link-gate.js'
import type { Packet, Underlay } from '../network/underlay.js'
import type { RpcMessage } from './gossip/rpc.js'
import type { HostFactory } from './host/host.js'
import type { NodeOptions, Topology } from './options.js'
import type { PeerScore } from './scoring/score-options.js'

/** What a libp2p node is made from. `createNodeInit` supplies all that is required. */
export interface LibP2PNodeInit {
  readonly network: NetworkIdentity
  readonly protocol: Pick<Wire, 'channels'>
  readonly members: Members
  /** The name of this node's member. */
  readonly self: string
  /** 1 for a twin. Default: 0. */
  readonly copy?: number
  /** The 32-byte Ed25519 seed of this instance's network key. */
  readonly privateKey: Uint8Array
  /** A multiaddr. Default: `/ip4/127.0.0.1/tcp/0`. */
  readonly listen?: string
  readonly options?: NodeOptions
  readonly clock: Clock
  readonly random: Random
  readonly emit: EventSink
  /** @internal Default: a gate with no rules. */
  readonly gate?: LinkGate
  /** Default: no logs. */
  readonly logger?: Logger
  /** @internal Default: libp2p over TCP. */
  readonly host?: HostFactory
}

/** One instance in the network. */
export interface PeerInfo {
  /** The member's name, or `<member>-twin` for its second copy. */
  readonly instance: string
  readonly member: string
  /** The public half of its Ed25519 network key. */
  readonly networkKey: Uint8Array
  /** A multiaddr, with or without `/p2p/...`. A peer that has none must do the dialling. */
  readonly address?: string
  /** It never dials, so its neighbours do. Default: false. */
  readonly passive?: boolean
  /** @internal Set while it is down after a power cut. */
  readonly unpowered?: true
  /** @internal In base58, for a program that has chosen its own key. It overrides `networkKey`. */
  readonly peerId?: string
}

/** How long `ready` waits, and for whom. */
export interface ReadyOptions {
  /** Default: 60s. */
  readonly timeout?: Duration
  /** Ends the wait as the timeout does, with a `TimeoutError` that says what is missing. */
  readonly signal?: AbortSignal
  /** Instances not to wait for, such as those that are down or start later. */
  readonly except?: readonly string[]
}

/** An open connection of a node. */
export interface ConnectionInfo {
  /** An instance. */
  readonly peer: string
  readonly direction: 'inbound' | 'outbound'
  /** As negotiated: `/yamux/1.0.0` or `/mplex/6.7.0`. */
  readonly muxer: string | undefined
  /** Whether gossip streams are open in both directions. */
  readonly gossip: boolean
}

/** Towards the node's own router, or away from it. */
export type FrameDirection = 'inbound' | 'outbound'

/**
 * Sees a frame, which is one encoded RPC without its length prefix. It returns the frame to go on
 * with, the same or another, or undefined to take it out of the flow.
 */
export type FrameInterceptor = (
  peer: string,
  direction: FrameDirection,
  frame: Uint8Array,
) => Uint8Array | undefined

/**
 * The one place where gossip frames pass between the router and its streams. Peers are instances.
 *
 *     outbound   router -> interceptors -> link gate -> stream
 *     inbound    stream -> interceptors -> inspector -> router
 *
 * Injected frames enter just after the interceptors. An injection returns false if the node has no
 * gossip link with that peer.
 */
export interface GossipTap {
  /** Returns the function that removes the interceptor. */
  intercept(interceptor: FrameInterceptor): () => void
  /** Sends any bytes, of any size, as one frame. */
  send(peer: string, frame: Uint8Array): boolean
  /** Writes bytes to the stream as they are, with no length prefix. */
  sendUnframed(peer: string, bytes: Uint8Array): boolean
  /** Hands a frame to this node as if the peer had sent it. */
  receive(peer: string, frame: Uint8Array): boolean
  /** Resets the gossip streams with a peer, and leaves the connection. */
  reset(peer: string): boolean
  /** The instances that this node has a gossip link with. */
  peers(): string[]
}

/**
 * A production-style gossipsub and unicast node. Give it to a network as its `underlay`, register
 * channels there, call `setPeers`, and wait for `ready`.
 */
export interface LibP2PNode extends Underlay {
  /** The libp2p peer id of its network key. */
  readonly peerId: string
  /** The multiaddr that it listens on, with the real port and without `/p2p/...`. */
  readonly address: string
  /** Where its metrics are served, if they are. */
  readonly metricsUrl: string | undefined
  /** @internal */
  readonly tap: GossipTap

  /**
   * Gives it every instance, itself included, in the same order at every node, and starts the
   * dialling. Call it again when an address changes. Nodes given the same array share one index.
   */
  setPeers(peers: readonly PeerInfo[]): void
  /** Dials what the new topology adds. What it drops is pruned, unless `connectionPruning` is off. */
  setTopology(topology: Topology): void
  /** Resolves once it is connected to its topology, knows their subscriptions, and has meshes. */
  ready(options?: ReadyOptions): Promise<void>
  /** Keeps a gossip link with an instance, whatever the topology says. Resolves once connected. */
  connect(peer: string): Promise<void>
  /** Closes the connections with an instance, and refuses new ones until `connect`. */
  disconnect(peer: string): void
  /** @internal Accepted gossip for which the filter returns false is delivered, but not passed on. */
  setRelayFilter(filter: ((packet: Packet) => boolean) | undefined): void
  /** @internal A gossip message signed with this node's network key. The sequence number has 8 bytes. */
  signMessage(topic: string, data: Uint8Array, seqno?: Uint8Array): RpcMessage

  /** One for each peer that it is connected to. */
  connections(): ConnectionInfo[]
  /** For each subscribed channel, the instances in its mesh. */
  meshes(): Record<string, string[]>
  /** The instances known to subscribe to a channel. */
  subscribers(channel: string): string[]
  /** By instance, for each peer that it has a gossip link with. */
  scores(): Record<string, PeerScore>
  /** @internal Puts a `scores` and a `mesh` sample into the trace now, or only a `bytes` one. */
  sample(only?: 'bytes'): void
  /** Closes its connections and ports. What is still queued is not sent. */
  stop(): Promise<void>
}
