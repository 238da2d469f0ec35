import type { Duration } from '../base/duration.js'
import type { MisbehaviorOptions } from './inbound/misbehavior.js'

/** Which network a node belongs to. All its members must agree on this. */
export interface NetworkIdentity {
  /** Part of every topic, protocol name and signature. */
  readonly id: string
  /** Declares a test network. Corrupt parts refuse to start in any other. */
  readonly test?: boolean
  /** Whether gossip is signed. Default: true. */
  readonly signedGossip?: boolean
}

/** How many unicasts a node takes from one peer. */
export interface UnicastRateLimit {
  /** The lasting rate that one member may send at. */
  readonly messagesPerSecond: number
  /** How many it may send at once. Default: one second's worth. */
  readonly burst?: number
  /** The lasting rate in bytes, with a burst of one second's worth. Default: no limit. */
  readonly bytesPerSecond?: number
  /** How long a member that exceeds a limit is cut off. Default: 10s. */
  readonly lockout?: Duration
}

/** The options of a node that hold on every runtime. */
export interface NetworkOptions {
  /** The largest gossip frame, in bytes. Default: 1 MiB. At most 12 MiB. */
  readonly maxGossipBytes?: number
  /** The largest unicast envelope, in bytes. Default: 10 MiB. */
  readonly maxUnicastBytes?: number
  /** How many messages may wait for processors. More are dropped. Default: 100,000. */
  readonly inboundQueueSize?: number
  /** How many bytes may wait for processors. Default: 256 MiB. */
  readonly inboundQueueBytes?: number
  /** How many message ids are remembered for each sender and transport. Default: 4,096. */
  readonly duplicateWindow?: number
  /** Whether the protocol's rules on who may send what are enforced. Default: true. */
  readonly authorization?: boolean
  /** Penalties and bans for reported members, or false for none. Default: on. */
  readonly misbehavior?: MisbehaviorOptions | false
  /** Default: no limit. */
  readonly unicastRateLimit?: UnicastRateLimit
  /** Members that are cut off from the start. Default: none. */
  readonly disallow?: readonly string[]
}

const MIB = 1024 * 1024

export const NETWORK_DEFAULTS = {
  maxGossipBytes: MIB,
  maxUnicastBytes: 10 * MIB,
  inboundQueueSize: 100_000,
  inboundQueueBytes: 256 * MIB,
  duplicateWindow: 4096,
} as const satisfies NetworkOptions

/** Room for Ethereum's largest message, of 10 MiB, and below the largest record of a trace. */
export const GOSSIP_BYTES_CEILING = 12 * MIB

/**
 * The room that a gossip frame needs beside its envelope, for topic, author, sequence number and
 * signature. It is the same on every runtime, so that they all refuse the same messages.
 */
export const GOSSIP_OVERHEAD_BYTES = 1024
