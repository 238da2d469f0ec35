import type { Clock } from '../../../engine/clock.js'
import { ConnectionRefusedError } from '../../../sim/net/tcp/socket.js'
import type { Socket, TcpHost } from '../../../sim/net/tcp/socket.js'
import { FaultySocket } from './faulty-socket.js'
import type { LinkFaults } from './link-faults.js'

export interface SocketsInit {
  readonly faults: LinkFaults
  readonly clock: Clock
  readonly connect: TcpHost['connect']
  /** False for a peer that is ejected or disallowed. */
  readonly admits: (peer: string) => boolean
}

type Listener = (socket: FaultySocket) => void

/** How long an application that listens may go on starting before peers are let in all the same. */
const STARTING_MS_MAX = 2000

/** Settles as the work does, unless the signal aborts first. `discard` then takes what comes late. */
function unlessAborted<T>(
  work: Promise<T>,
  signal: AbortSignal,
  discard: (late: T) => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    work
      .then((value) => (signal.aborted ? discard(value) : resolve(value)), reject)
      .finally(() => signal.removeEventListener('abort', abort))
  })
}

/** The connections of one incarnation of an application, under the scenario's faults. */
export class Sockets {
  /** When bytes last left or arrived. */
  lastTrafficMs = 0
  readonly #init: SocketsInit
  readonly #open = new Set<FaultySocket>()
  #listener: Listener | undefined
  /** Peers that dial during the start wait here, so that they find every protocol in place. */
  #backlog: FaultySocket[] | undefined = []

  constructor(init: SocketsInit) {
    this.#init = init
  }

  get isListening(): boolean {
    return this.#listener !== undefined
  }

  listen(listener: Listener | undefined): void {
    this.#listener = listener
    if (listener) this.#init.clock.after(STARTING_MS_MAX, () => this.openDoors())
  }

  /** Hands over the connections that have waited, if anything listens, and later ones at once. */
  openDoors(): void {
    if (!this.#listener) return
    const waiting = this.#backlog ?? []
    this.#backlog = undefined
    for (const socket of waiting) this.#listener(socket)
  }

  accept(socket: Socket, peer: string): void {
    const accepted = this.#adopt(socket, peer)
    if (!this.#init.admits(peer)) accepted.close(true)
    else if (this.#backlog) this.#backlog.push(accepted)
    else if (this.#listener) this.#listener(accepted)
    else accepted.close(true)
  }

  async connect(peer: string, signal: AbortSignal): Promise<FaultySocket> {
    const { faults, connect, admits } = this.#init
    // Applications that dial each other as they start would otherwise wait for each other.
    this.openDoors()
    if (!admits(peer)) throw new ConnectionRefusedError(`${peer} is ejected or disallowed`)
    if (faults.stopsDial(peer) || faults.isCut(peer)) await this.#repaired(peer, signal)
    const socket = await unlessAborted(connect(peer, signal), signal, (late) => late.close(true))
    return this.#adopt(socket, peer)
  }

  /** Resets the connections of peers that are no longer admitted. */
  prune(): void {
    for (const socket of [...this.#open]) if (!this.#init.admits(socket.peer)) socket.sever()
  }

  async #repaired(peer: string, signal: AbortSignal): Promise<void> {
    const { faults } = this.#init
    const { promise, resolve } = Promise.withResolvers<undefined>()
    const unsubscribe = faults.onChange(() => {
      if (!faults.isCut(peer)) resolve(undefined)
    })
    await unlessAborted(promise, signal, unsubscribe).finally(unsubscribe)
  }

  #adopt(socket: Socket, peer: string): FaultySocket {
    const { faults, clock } = this.#init
    const faulty = new FaultySocket(socket, peer, {
      faults,
      clock,
      onTraffic: () => (this.lastTrafficMs = clock.now()),
      onClosed: (closed) => this.#open.delete(closed),
    })
    this.#open.add(faulty)
    return faulty
  }
}
