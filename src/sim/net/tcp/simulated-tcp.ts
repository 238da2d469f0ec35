import type { Random } from '../../../engine/random.js'
import type { Owner } from '../../owner/owner.js'
import type { EventQueue } from '../../time/event-queue.js'
import { Uplink, type LinkTiming } from '../wire.js'
import { SimulatedSocket, type Endpoint } from './simulated-socket.js'
import { ConnectionRefusedError, type Accept, type Socket, type TcpHost } from './socket.js'

export interface SimulatedHostInit {
  readonly instance: string
  readonly owner: Owner
  readonly timing: LinkTiming
  readonly random: Random
  readonly accept: Accept
}

type Host = Endpoint & SimulatedHostInit

/** TCP's first wait before it repeats an unanswered SYN. */
const SYN_RETRY_MS = 1000

/** The TCP connections of one simulation. */
export class SimulatedTcp {
  readonly #queue: EventQueue
  readonly #up = new Map<string, Host>()
  /** The machines without power, each with the sockets that it had open. */
  readonly #unpowered = new Map<string, Set<SimulatedSocket>>()

  constructor(queue: EventQueue) {
    this.#queue = queue
  }

  /** Starts the stack of a node's next incarnation. */
  host(init: SimulatedHostInit): TcpHost {
    const { instance, timing, random } = init
    const queue = this.#queue
    const uplink = new Uplink(queue, timing, random)
    const host: Host = { ...init, queue, uplink, sockets: new Set() }
    for (const socket of this.#unpowered.get(instance) ?? []) socket.forget()
    this.#unpowered.delete(instance)
    this.#up.set(instance, host)
    return {
      connect: (to, signal) => this.#connect(host, to, signal),
      stop: (silent) => {
        if (this.#up.get(instance) !== host) return
        this.#up.delete(instance)
        uplink.downAtMs = queue.nowMs
        if (silent) this.#unpowered.set(instance, host.sockets)
        else for (const socket of host.sockets) socket.close(false)
      },
    }
  }

  async #connect(from: Host, to: string, signal: AbortSignal): Promise<Socket> {
    const queue = this.#queue
    const wait = (ms: number): Promise<void> =>
      new Promise((resolve) => queue.at(queue.nowMs + ms, from.owner, resolve))
    await wait(from.uplink.delayMs(this.#up.get(to)?.uplink))
    while (this.#unpowered.has(to) && !signal.aborted) await wait(SYN_RETRY_MS)
    await wait((this.#up.get(to) ?? from).uplink.delayMs(from.uplink))
    const far = this.#up.get(to)
    if (!far) throw new ConnectionRefusedError(`${to} is down`)
    return SimulatedSocket.pair(from, far, (socket) => far.accept(socket, from.instance))
  }
}
