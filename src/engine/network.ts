import type { Message } from '../codec/codec.js'
import type { Conduit } from './conduit.js'
import type { SendFailedError } from './errors.js'
import type { BlobService, BlobServiceOptions, PingInfo, PingService } from './services.js'

/** How a message travels: relayed to a channel's members, or straight to one. */
export type Transport = 'gossip' | 'unicast'

/** How a message arrived. */
export interface Delivery {
  /** The channel that it came on. */
  readonly channel: string
  /** The member that signed it or held the connection. Null for unsigned gossip, which has none. */
  readonly origin: string | null
  /** Gossip for a publish or multicast. */
  readonly transport: Transport
}

/** Handles a channel's messages, one at a time: the next waits for a promise that this returns. */
export type MessageProcessor<M extends Message> = (message: M, delivery: Delivery) => unknown

/** A message that was queued, and then could not be sent. */
export interface SendFailure<M extends Message> {
  /** A copy of the message. */
  readonly message: M
  /** The member that a unicast was for. Absent for gossip. */
  readonly target: string | undefined
  /** Why it failed. */
  readonly error: SendFailedError
}

/** Options of `Network.register`. */
export interface RegisterOptions<M extends Message> {
  /** Told of each message that was queued and then could not be sent. */
  onSendFailure?(failure: SendFailure<M>): void
}

/** The network as an engine sees it. */
export interface Network<M extends Message, Channel extends string = string> {
  /** Joins a channel: its messages go to `processor`, and the conduit sends on it. */
  // Not generic, or a processor that returns a send on its own conduit would have no type.
  register(
    channel: Channel,
    processor: MessageProcessor<M>,
    options?: RegisterOptions<M>,
  ): Conduit<M>
  /** Answers other members' pings with what `info` returns, and pings them. */
  registerPingService(info?: () => PingInfo): PingService
  /** Shares content-addressed blobs with the members that register the same name. */
  registerBlobService(name: string, options?: BlobServiceOptions): BlobService
}
