import type { Message } from '../codec/codec.js'

/** An engine's complaint about a member. */
export interface MisbehaviorReport {
  /** The member at fault. */
  readonly origin: string
  /** A short word for the trace, such as `stale`, `unsolicited` or `invalid`. */
  readonly reason: string
  /** Multiplies the penalty: above 0, and at most 100. Default: 1. */
  readonly weight?: number
}

/**
 * An engine's way to send on one channel. Targets are members' names. A send resolves once it is
 * queued, and waits while the queue is full.
 */
export interface Conduit<M extends Message> {
  /** Gossips to the targets, or to everyone on the channel. Others relay it but do not see it. */
  publish(message: M, targets?: readonly string[]): Promise<void>
  /** Publishes to `count` of the targets, drawn at random. */
  multicast(message: M, count: number, targets?: readonly string[]): Promise<void>
  /** Sends straight to one member. Messages to one member arrive in order. */
  unicast(message: M, target: string): Promise<void>
  /** Adds to a member's penalty. Past a threshold this node bans it for a while. */
  reportMisbehavior(report: MisbehaviorReport): void
  /** Gives up the channel. */
  close(): void
}
