import type { Duration } from '../base/duration.js'
import type { NetworkOptions } from '../network/options.js'
import type { ScoringOptions } from './scoring/score-options.js'

/** `@chainsafe/libp2p-gossipsub` or `@libp2p/gossipsub`. */
export type RouterName = 'chainsafe' | 'libp2p'
export const ROUTER_NAMES: readonly RouterName[] = ['chainsafe', 'libp2p']
/** A node offers only one muxer, so all nodes must agree on it. */
export type MuxerName = 'yamux' | 'mplex'
export const MUXER_NAMES: readonly MuxerName[] = ['yamux', 'mplex']

/**
 * Names the instances that one instance dials. A link is wanted at both its ends. It is called once
 * for each instance, and must give the same answers at every node.
 */
export type TopologyFunction = (instance: string, instances: readonly string[]) => readonly string[]

/** Who is connected to whom. Instances count in the order of the peer table. */
export type Topology =
  | 'full-mesh'
  | 'ring'
  | 'line'
  /** Around the first instance. */
  | 'star'
  | { readonly kind: 'star'; readonly hub: string }
  /** A connected graph with about `degree` links a node. The seed defaults to the network's id. */
  | { readonly kind: 'random'; readonly degree: number; readonly seed?: number | string }
  /** For each instance, those that it dials. */
  | { readonly kind: 'dials'; readonly dials: Readonly<Record<string, readonly string[]>> }
  | TopologyFunction

/** How a node dials the peers of its topology. */
export interface DialOptions {
  /** The wait after a first failure. It doubles with each further one. Default: 250ms. */
  readonly backoff?: Duration
  /** The longest that the wait gets. Default: 10s. */
  readonly maxBackoff?: Duration
  /** For one dial, handshake included. Default: 30s. */
  readonly timeout?: Duration
  /** How many dials of the peer manager run at once. Default: 8. */
  readonly concurrency?: number
}

/** The other end of a connection, as a gater's filter sees it. */
export interface GatedPeer {
  readonly instance: string
  readonly member: string
  readonly role: string
}

/** Filters on top of the fixed rule: only members that are neither ejected nor banned connect. */
export interface GaterOptions {
  /** Whether `self` may dial a peer. */
  readonly dial?: (peer: GatedPeer, self: GatedPeer) => boolean
  /** Whether a connection may stay, in either direction, once its handshake has named the peer. */
  readonly secured?: (peer: GatedPeer, self: GatedPeer) => boolean
}

/** Turns the host name of a `/dns4`, `/dns6` or `/dns` address into IP addresses. */
export type DnsResolver = (hostname: string) => Promise<readonly string[]>

/** Whether a peer's subscription to a channel is believed. */
export type SubscriptionFilter = (peer: GatedPeer, channel: string) => boolean

/** The gossipsub overlay. The names in capitals are the specification's. */
export interface OverlayOptions {
  /** The mesh size to aim for. Default: 6. */
  readonly D?: number
  /** Default: 4, or `D` if that is lower. */
  readonly Dlo?: number
  /** Default: 12, or `D` if that is higher. */
  readonly Dhi?: number
  /** Default: 4, or `D` if that is lower. */
  readonly Dscore?: number
  /** Default: 2, or less where `D` and `Dlo` demand it. */
  readonly Dout?: number
  /** Default: 6. */
  readonly Dlazy?: number
  /** Default: 1s. */
  readonly heartbeat?: Duration
  /** Whether a node's own messages go to every subscriber, not only its mesh. Default: true. */
  readonly floodPublish?: boolean
  /** The share of other subscribers that hear of recent messages. Default: 0.25. */
  readonly gossipFactor?: number
  /** For how many heartbeats a message is kept. Default: 5. */
  readonly historyLength?: number
  /** For how many heartbeats it is advertised. Default: 3. */
  readonly historyGossip?: number
  /** How long the router remembers a message's id. Default: 2m. */
  readonly seenLifetime?: Duration
  /** How long a peer has to answer an IWANT. Default: 3s. */
  readonly iwantFollowup?: Duration
  /** Default: 1m. */
  readonly pruneBackoff?: Duration
  /** Default: 10s. */
  readonly unsubscribeBackoff?: Duration
  /** Heartbeats between opportunistic grafts. Default: 60. */
  readonly opportunisticGraftTicks?: number
  /** Default: 2. */
  readonly opportunisticGraftPeers?: number
  /** The smallest message, in bytes, for which a node sends IDONTWANT. Default: 512. */
  readonly idontwantMinBytes?: number
  /** How long a publish waits for the channel's first subscriber. Default: 5s. */
  readonly publishTimeout?: Duration
}

/** Limits cut a frame down and blame nobody. A frame beyond a tolerance costs its sender score. */
export interface InspectorOptions {
  /** Limit on each of subscriptions, GRAFT, PRUNE, IHAVE, IWANT and IDONTWANT. Default: 1,000. */
  readonly maxEntries?: number
  /** Limit on the message ids of each of IHAVE, IWANT and IDONTWANT. Default: 5,000. */
  readonly maxMessageIds?: number
  /** Limit on published messages. Default: 5,000. */
  readonly maxMessages?: number
  /** Tolerance for entries whose topic is not one of this network's. Default: 0. */
  readonly invalidTopics?: number
  /** Tolerance for entries that repeat a topic. Default: 10. */
  readonly duplicateTopics?: number
  /** Tolerance for repeated message ids. Default: 100. */
  readonly duplicateMessageIds?: number
  /** Tolerance for ids in IWANT that this node never had. Default: 500. */
  readonly unknownMessageIds?: number
  /** Tolerance for messages with an invalid topic, or an unknown or ejected author. Default: 0. */
  readonly invalidMessages?: number
}

/** How a node sends to one peer. */
export interface UnicastOptions {
  /** How long a peer may take to acknowledge anything, dialling included. Default: 10s. */
  readonly timeout?: Duration
  /** How many new streams are tried before the queued messages fail. Default: 3. */
  readonly retries?: number
  /** The wait before each of them. Default: 1s. */
  readonly retryDelay?: Duration
  /** Sends to a peer wait while this many bytes are unacknowledged. Default: 1 MiB. */
  readonly queueBytes?: number
}

/** The options of a libp2p node, on real and on simulated links. */
export interface P2POptions {
  /** Default: chainsafe. */
  readonly router?: RouterName
  /** Default: yamux. */
  readonly muxer?: MuxerName
  /** Default: full-mesh. */
  readonly topology?: Topology
  /** How often the peer manager prunes connections and looks for dead links. Default: 5s. */
  readonly updateInterval?: Duration
  readonly dial?: DialOptions
  /** Whether idle connections outside the topology are closed. Default: true. */
  readonly connectionPruning?: boolean
  readonly gater?: GaterOptions
  /** Default: the system's resolver. */
  readonly dnsResolver?: DnsResolver
  /** Default: true, which believes a peer only for the channels of its role. */
  readonly subscriptionFilter?: boolean | SubscriptionFilter
  /** Default: on. */
  readonly scoring?: ScoringOptions | false
  readonly overlay?: OverlayOptions
  /** Whether the node speaks gossipsub 1.2, and so sends and obeys IDONTWANT. Default: true. */
  readonly idontwant?: boolean
  /**
   * How long a received message waits for its verdict, before it is delivered and relayed: one
   * duration, or one for each channel. Messages wait side by side. Default: 0.
   */
  readonly validationDelay?: Duration | Readonly<Record<string, Duration>>
  /** Default: on. */
  readonly inspector?: InspectorOptions | false
  readonly unicast?: UnicastOptions
  /** Serves Prometheus metrics at `/metrics`. 0 picks a free port. Default: none. */
  readonly metricsPort?: number
  /** Default: 127.0.0.1. */
  readonly metricsHost?: string
  /** How often `scores` and `mesh` samples go into the trace. Default: never. */
  readonly sampleInterval?: Duration
  /** Whether each sampled score comes with the counters behind it. Default: false. */
  readonly sampleStats?: boolean
  /**
   * In a scenario, from how long after its engine's start the node puts the gossip bytes that it
   * receives into the trace, as `bytes` samples. After a restart it begins at once. Default: never.
   */
  readonly countBytesAfter?: Duration
}

/** The options of a libp2p node and of the network above it. Give both the same. */
export type NodeOptions = NetworkOptions & P2POptions
