import type { EventSink } from '../../codec/event.js'
import { SendFailedError } from '../../engine/errors.js'
import type { ConnectionListener } from '../../engine/peers.js'
import type { Random } from '../../engine/random.js'
import type { LinkGate } from '../../network/outbound/link-gate.js'
import type { Packet, Underlay, UnderlayReceiver } from '../../network/underlay.js'
import type { Owner } from '../owner/owner.js'
import type { EventQueue } from '../time/event-queue.js'

/** One life of one instance, as the links see it. */
export interface PortInit {
  readonly instance: string
  readonly member: string
  readonly owner: Owner
  readonly gate: LinkGate
  readonly emit: EventSink
  readonly latencyMs: number
  readonly jitterMs: number
}

interface Port extends PortInit {
  readonly channels: Set<string>
  /** When the last envelope to each peer arrives. No later one may overtake it. */
  readonly lastArrivalMs: Map<string, number>
  receiver: UnderlayReceiver | undefined
  watcher: ConnectionListener | undefined
  /** Whether the others have been told that it has gone. */
  closed: boolean
}

/** A direct link from every instance to every other. Nothing is relayed. */
export class SimulatedLinks {
  readonly #queue: EventQueue
  readonly #random: Random
  readonly #signedGossip: boolean
  /** The latest port of each instance, by member. */
  readonly #ports = new Map<string, Port[]>()
  readonly #watching = new Set<Port>()

  constructor(queue: EventQueue, random: Random, signedGossip: boolean) {
    this.#queue = queue
    this.#random = random
    this.#signedGossip = signedGossip
  }

  /** Call `close` when the node has died, to tell those that watch their connections. */
  connect(init: PortInit): Underlay & { close(): void } {
    const port: Port = {
      channels: new Set(),
      lastArrivalMs: new Map(),
      receiver: undefined,
      watcher: undefined,
      closed: false,
      ...init,
    }
    const copies = this.#ports.get(init.member) ?? []
    const before = copies.find(({ instance }) => instance === init.instance)
    this.#ports.set(init.member, [...copies.filter((copy) => copy !== before), port])
    this.#announce(port, true, before)
    return {
      watchConnections: (listener) => {
        port.watcher = listener
        for (const other of [...this.#ports.values()].flat()) {
          if (other.member !== port.member && !other.closed) listener(other.member, true)
        }
        this.#watching.add(port)
      },
      close: () => {
        if (port.closed) return
        port.closed = true
        this.#watching.delete(port)
        this.#announce(port, false, port)
      },
      attach: (receiver) => (port.receiver = receiver),
      subscribe: (channel) => port.channels.add(channel),
      unsubscribe: (channel) => port.channels.delete(channel),
      publish: (channel, envelope, targets) => {
        const origin = this.#signedGossip ? port.member : null
        this.#carry(port, { envelope, origin, transport: 'gossip', channel }, targets)
        return undefined
      },
      unicast: (target, envelope) => {
        this.#carry(port, { envelope, origin: port.member, transport: 'unicast' }, [target])
        return undefined
      },
      carry: (packet, targets) => this.#carry(port, packet, targets),
    }
  }

  /** The news travels as a message would, behind all that `earlier` has sent. */
  #announce(port: Port, connected: boolean, earlier: Port | undefined): void {
    for (const to of this.#watching) {
      if (to.member === port.member) continue
      const earliestMs = earlier?.lastArrivalMs.get(to.instance) ?? 0
      const arrivalMs = Math.max(earliestMs, this.#queue.nowMs + port.latencyMs)
      port.lastArrivalMs.set(to.instance, arrivalMs)
      this.#queue.at(arrivalMs, to.owner, () => to.watcher?.(port.member, connected))
    }
  }

  #carry(from: Port, packet: Packet, targets: readonly string[] | undefined): void {
    if (!targets) for (const copies of this.#ports.values()) this.#send(from, copies, packet)
    else for (const member of targets) this.#send(from, this.#ports.get(member) ?? [], packet)
  }

  /** Sends to every instance of one member. */
  #send(from: Port, copies: readonly Port[], packet: Packet): void {
    for (const to of copies) {
      if (to.member === from.member) return
      if (packet.transport === 'gossip' && !to.channels.has(packet.channel as string)) continue
      if (from.gate.isCut(to.instance)) this.#sendAcrossCut(from, to, packet)
      else this.#transmit(from, to, packet)
    }
  }

  #sendAcrossCut(from: Port, to: Port, packet: Packet): void {
    from.gate.pass(to.instance, () => {
      // It may have restarted while the envelope was held.
      const latest = this.#ports.get(to.member)?.find(({ instance }) => instance === to.instance)
      this.#transmit(from, latest ?? to, packet)
    })
  }

  #transmit(from: Port, to: Port, packet: Packet): void {
    const jitterMs = from.jitterMs === 0 ? 0 : this.#random.float() * from.jitterMs
    const earliestMs = from.lastArrivalMs.get(to.instance) ?? 0
    const arrivalMs = Math.max(earliestMs, this.#queue.nowMs + from.latencyMs + jitterMs)
    from.lastArrivalMs.set(to.instance, arrivalMs)
    if (to.owner.alive) {
      this.#queue.at(arrivalMs, to.owner, () => {
        const validation = to.receiver?.validate(packet)
        if (validation?.verdict === 'accept') validation.deliver()
      })
    } else if (packet.transport === 'gossip') {
      from.emit({ kind: 'drop', label: 'peer-down', channel: packet.channel, peer: to.instance })
    } else {
      this.#queue.at(arrivalMs, from.owner, () => {
        const cause = new SendFailedError(`${to.instance} is down`)
        from.receiver?.sendFailed(packet.envelope, to.member, cause)
      })
    }
  }
}
