import { isMatch } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import type { Transport } from '../engine/network.js'
import { DeliveryLimitError } from './errors.js'

/** A message on its way to one receiver. A publish to three members is three of these. */
export interface PendingMessage<M extends Message = Message> {
  /** The member that sent it. */
  readonly from: string
  /** The member that this copy is for. */
  readonly to: string
  /** Every receiver of the send that this is part of. */
  readonly targets: readonly string[]
  /** The channel that it was sent on. */
  readonly channel: string
  /** `gossip` for a publish or multicast, and otherwise `unicast`. */
  readonly transport: Transport
  /** A copy, so changing it changes nothing. Undefined for ping, blob and undecodable traffic. */
  readonly message: M | undefined
  /** The bytes that the receiver will get. */
  readonly envelope: Uint8Array
}

export const DELIVERY_LIMIT = 100_000
const CAPACITY = 1_000_000

export function describePending({ from, to, channel, message }: PendingMessage): string {
  return `${from} -> ${to} ${channel}${message ? `/${message.type}` : ''}`
}

/** The messages that were sent and not yet delivered, oldest first. */
export class MessageBuffer<M extends Message = Message> {
  /** @internal */
  onSave: (() => void) | undefined
  #messages: PendingMessage<M>[] = []

  /** How many messages wait. */
  get size(): number {
    return this.#messages.length
  }

  /** The messages that wait, as a list of the caller's own. */
  get pending(): PendingMessage<M>[] {
    return [...this.#messages]
  }

  /** Adds a message at the end. Past 1,000,000 it throws a `DeliveryLimitError`. */
  save(message: PendingMessage<M>): void {
    if (this.#messages.length >= CAPACITY) {
      throw new DeliveryLimitError(
        `${CAPACITY} messages wait for delivery, leaving no room for ${describePending(message)}`,
      )
    }
    this.#messages.push(message)
    this.onSave?.()
  }

  /** One pass. A message stays, ahead of newer ones, if `sendOne` returns false or throws. */
  deliver(sendOne: (message: PendingMessage<M>) => boolean): void {
    const batch = this.#messages
    const kept: PendingMessage<M>[] = []
    this.#messages = []
    let done = 0
    try {
      for (const message of batch) {
        if (!isMatch('the argument of deliver', sendOne(message))) kept.push(message)
        done++
      }
    } finally {
      this.#messages = kept.concat(batch.slice(done), this.#messages)
    }
  }

  /** Hands over every message, and all that are saved meanwhile, up to `limit` (default: 100,000). */
  deliverRecursive(sendOne: (message: PendingMessage<M>) => void, limit = DELIVERY_LIMIT): void {
    const budget = new Budget(limit)
    while (this.size > 0) {
      this.deliver((message) => {
        budget.spend(() => describePending(message))
        sendOne(message)
        return true
      })
    }
  }
}

/** How many more messages one call may deliver. */
export class Budget {
  #spent = 0

  constructor(readonly limit: number) {}

  spend(describeNext: () => string): void {
    if (++this.#spent <= this.limit) return
    throw new DeliveryLimitError(
      `${this.limit} messages were delivered and more keep coming (next: ${describeNext()}). ` +
        'Do the engines answer each other for ever? If not, raise deliveryLimit',
    )
  }
}
