import type { Message } from '../codec/codec.js'
import type { ClientRequest } from '../engine/engine.js'
import type { Transport } from '../engine/network.js'

/** A message that has reached the instance `to`. */
export interface MessageFaultEvent<M extends Message = Message, Channel extends string = string> {
  readonly kind: 'message'
  /** The instance that sent it. Null for unsigned gossip. */
  readonly from: string | null
  readonly to: string
  readonly channel: Channel
  readonly transport: Transport
  readonly message: M
}

/** The engine of `to` is about to start. */
export interface StartupFaultEvent {
  readonly kind: 'startup'
  readonly to: string
}

/** A client's request has reached `to`. */
export interface ProposalFaultEvent {
  readonly kind: 'proposal'
  readonly to: string
  readonly request: ClientRequest
}

/** The engine of `to` has called `storage.sync()`, and its writes are on their way to the disk. */
export interface WriteFaultEvent {
  readonly kind: 'write'
  readonly to: string
}

/** What a rule can match, and a mangler change. */
export type FaultEvent<M extends Message = Message> =
  MessageFaultEvent<M> | StartupFaultEvent | ProposalFaultEvent | WriteFaultEvent
