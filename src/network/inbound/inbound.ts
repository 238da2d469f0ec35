import type { Message } from '../../codec/codec.js'
import type { NodeEvent } from '../../codec/event.js'
import type { Delivery } from '../../engine/network.js'
import type { Outcome } from '../underlay.js'

/** A message that has passed validation and the duplicate filter. */
export interface Inbound<M extends Message> extends Delivery {
  readonly message: M
  /** The instance that sent it, which tells twins apart. Null for unsigned gossip. */
  readonly from: string | null
  readonly id: string
  readonly sizeBytes: number
}

export type Done = (outcome: Outcome) => void

/**
 * Stands between validation and the inbound queue; this is where faults act. It calls `enqueue` for
 * each message that should go on, now or later, and sees to it that `done` is called once.
 */
export type InboundFilter<M extends Message> = (
  inbound: Inbound<M>,
  enqueue: (inbound: Inbound<M>, done?: Done) => void,
  done: Done | undefined,
) => void

export const PROCESSED: Outcome = { status: 'processed' }
export const DROPPED: Outcome = { status: 'dropped' }

/** A trace event about one received message. */
export function inboundEvent(
  kind: NodeEvent['kind'],
  label: string,
  { channel, message, id, from }: Inbound<Message>,
): NodeEvent {
  return { kind, label, channel, type: message.type, messageId: id, peer: from ?? undefined }
}
