import type { Queued } from '../../network/underlay.js'
import type { Context } from '../context.js'
import { DialError } from '../errors.js'
import type { HostStream } from '../host/host.js'
import { unicastProtocol } from '../names.js'
import type { PeerManager } from '../peers/peer-manager.js'
import type { Peer } from '../peers/peer-table.js'
import { receiveUnicasts } from './receiver.js'
import { UnicastSender } from './sender.js'

/** A node's direct messages: one kept stream in each direction for each peer that needs one. */
export class Unicast {
  readonly #context: Context
  readonly #manager: PeerManager
  readonly #senders = new Map<string, UnicastSender>()
  readonly #inbound = new Map<string, HostStream>()
  #stopped = false

  constructor(context: Context, manager: PeerManager) {
    this.#context = context
    this.#manager = manager
    manager.isSending = (instance) => this.#senders.get(instance)?.isIdle === false
  }

  send(member: string, envelope: Uint8Array): Queued {
    const { peers, receiver, traffic } = this.#context
    const instances = peers.ofMember(member)
    if (instances.length === 0) {
      traffic.sendFailures++
      receiver.sendFailed(envelope, member, new DialError(`no address is known for ${member}`))
    }
    let queued: Queued
    for (const peer of instances) {
      const next = this.#pass(peer, envelope)
      queued = queued && next ? queued.then(() => next) : (queued ?? next)
    }
    return queued
  }

  accept(peer: Peer, stream: HostStream): void {
    const { instance } = peer
    this.#inbound.get(instance)?.close()
    this.#inbound.set(instance, stream)
    const touch = (): void => this.#manager.touch(instance)
    void receiveUnicasts(this.#context, peer, stream, touch).then(() => {
      if (this.#inbound.get(instance) === stream) this.#inbound.delete(instance)
    })
  }

  /** Fails what is queued for a member that has just been cut off. */
  abandon(member: string): void {
    for (const { instance } of this.#context.peers.ofMember(member)) {
      this.#senders.get(instance)?.fail(new DialError(`${instance} is banned`))
    }
  }

  stop(cause: Error): void {
    this.#stopped = true
    for (const sender of this.#senders.values()) sender.fail(cause)
  }

  #pass(peer: Peer, envelope: Uint8Array): Queued {
    const { gate, self } = this.#context
    if (peer.instance === self.instance) return undefined
    if (!gate.isCut(peer.instance)) return this.#enqueue(peer, envelope)
    gate.pass(peer.instance, () => void this.#enqueue(peer, envelope))
    return undefined
  }

  #enqueue(peer: Peer, envelope: Uint8Array): Queued {
    if (this.#stopped) return undefined
    const { instance, member } = peer
    const refusal = this.#manager.gater.connectionRefusal(peer)
    if (refusal === undefined) return this.#sender(peer).send(envelope)
    this.#context.traffic.sendFailures++
    this.#context.receiver.sendFailed(envelope, member, new DialError(`${instance} is ${refusal}`))
    return undefined
  }

  #sender({ instance, member }: Peer): UnicastSender {
    let sender = this.#senders.get(instance)
    if (!sender) {
      sender = new UnicastSender(this.#context, {
        instance,
        member,
        touch: () => this.#manager.touch(instance),
        open: async () => {
          // Looked up each time, since a restarted peer may have a new address.
          const connection = await this.#manager.reach(this.#context.peers.get(instance))
          return connection.openStream([unicastProtocol(this.#context.network.id)])
        },
      })
      this.#senders.set(instance, sender)
    }
    return sender
  }
}
