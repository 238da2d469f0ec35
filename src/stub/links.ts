import type { Message } from '../codec/codec.js'
import { decodeEnvelope } from '../codec/envelope.js'
import type { NodeEvent } from '../codec/event.js'
import { SendFailedError } from '../engine/errors.js'
import type { Members } from '../engine/members.js'
import type { Transport } from '../engine/network.js'
import type { ConnectionListener } from '../engine/peers.js'
import type { Wire } from '../engine/protocol.js'
import { getChannel, SERVICE_CHANNEL } from '../network/network-init.js'
import type { Underlay, UnderlayReceiver } from '../network/underlay.js'
import type { PendingMessage } from './buffer.js'
import type { Courier, Recipients } from './courier.js'

export interface LinksInit<M extends Message> {
  readonly protocol: Wire<M>
  readonly members: Members
  readonly signedGossip: boolean
  readonly record: (node: string, event: NodeEvent) => void
}

/** The hub's underlay: a send only fills the buffer, and the test says when messages arrive. */
export class StubLinks<M extends Message> implements Recipients<M> {
  readonly #init: LinksInit<M>
  readonly #receivers = new Map<string, UnderlayReceiver>()
  /** By member, what tells it of a change in its connections, at the next delivery. */
  readonly #watchers = new Map<string, ConnectionListener>()

  constructor(init: LinksInit<M>) {
    this.#init = init
  }

  connect(from: string, courier: Courier<M>): Underlay {
    const { protocol, members } = this.#init
    const save = (transport: Transport, envelope: Uint8Array, to: readonly string[]): undefined => {
      const { channel, payload } = decodeEnvelope(envelope)
      const targets = to.filter((name) => name !== from)
      for (const to of targets) {
        // Each has its own, so that a test which changes one leaves the others as they were.
        const message = channel === SERVICE_CHANNEL ? undefined : this.#decode(payload)
        const own = { targets: [...targets], message, envelope: Buffer.from(envelope) }
        courier.buffer.save({ from, to, channel, transport, ...own })
      }
    }
    return {
      attach: (receiver) => {
        this.#receivers.set(from, receiver)
        for (const tell of this.#watchers.values()) tell(from, true)
      },
      watchConnections: (listener) => {
        for (const member of this.#receivers.keys()) if (member !== from) listener(member, true)
        const tell: ConnectionListener = (member, connected) =>
          courier.loopBack(from, () => {
            if (this.#watchers.get(from) === tell) listener(member, connected)
          })
        this.#watchers.set(from, tell)
      },
      // Who listens is looked at on delivery, so a receiver may register after the send.
      subscribe: () => undefined,
      unsubscribe: () => undefined,
      publish: (channel, envelope, targets) =>
        save(
          'gossip',
          envelope,
          targets ?? members.names(...(getChannel(protocol, channel).roles ?? [])),
        ),
      unicast: (target, envelope) => save('unicast', envelope, [target]),
    }
  }

  disconnect(member: string): void {
    this.#receivers.delete(member)
    this.#watchers.delete(member)
    for (const tell of this.#watchers.values()) tell(member, false)
  }

  hand(pending: PendingMessage<M>, done: () => void): void {
    const { from, to, channel, transport, envelope } = pending
    const receiver = this.#receivers.get(to)
    const origin = transport === 'gossip' && !this.#init.signedGossip ? null : from
    const topic = transport === 'gossip' ? channel : undefined
    const validation = receiver?.validate({ envelope, origin, transport, channel: topic })
    if (validation?.verdict === 'accept') validation.deliver(done)
    else done()
    if (receiver) return
    if (transport === 'gossip') this.drop(pending, 'peer-down')
    else {
      const error = new SendFailedError(`${to} is not on the hub`)
      this.#receivers.get(from)?.sendFailed(envelope, to, error)
    }
  }

  drop({ from, to, channel, message }: PendingMessage<M>, label = 'dropped-by-test'): void {
    this.#init.record(to, { kind: 'drop', label, channel, type: message?.type, peer: from })
  }

  #decode(payload: Uint8Array): M | undefined {
    try {
      return this.#init.protocol.messages.decode(payload)
    } catch {
      return undefined
    }
  }
}
