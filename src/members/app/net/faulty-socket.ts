import type { Clock, Timer } from '../../../engine/clock.js'
import type { Socket, SocketReader } from '../../../sim/net/tcp/socket.js'
import type { LinkFaults } from './link-faults.js'

export interface FaultySocketInit {
  readonly faults: LinkFaults
  readonly clock: Clock
  /** Called whenever bytes leave or arrive. */
  readonly onTraffic: () => void
  /** Called once, when either end has closed it. */
  readonly onClosed: (socket: FaultySocket) => void
}

interface Held {
  readonly dueMs: number
  readonly sizeBytes: number
  readonly deliver: () => void
}

/** Past this, the sender is made to wait, as by a full receive window. */
const HELD_BYTES_MAX = 1024 * 1024

/** A socket under the scenario's faults. What arrives may wait, and is never lost or overtaken. */
export class FaultySocket implements Socket {
  /** The instance at the other end. */
  readonly peer: string
  readonly #socket: Socket
  readonly #init: FaultySocketInit
  readonly #unsubscribe: () => void
  #reader: SocketReader | undefined
  #held: Held[] = []
  #heldBytes = 0
  #timer: Timer | undefined
  #paused = false
  #closed = false

  constructor(socket: Socket, peer: string, init: FaultySocketInit) {
    this.peer = peer
    this.#socket = socket
    this.#init = init
    this.#unsubscribe = init.faults.onChange(() => this.#release())
  }

  read(reader: SocketReader): void {
    this.#reader = reader
    this.#socket.read({
      data: (bytes) => this.#arrive(bytes.length, () => reader.data(bytes)),
      drained: () => reader.drained(),
      closed: (reset) => this.#arrive(0, () => this.#end(reset)),
    })
  }

  write(bytes: Uint8Array): boolean {
    this.#init.onTraffic()
    return this.#socket.write(bytes)
  }

  pause(): void {
    this.#paused = true
    this.#socket.pause()
  }

  resume(): void {
    this.#paused = false
    if (this.#heldBytes <= HELD_BYTES_MAX) this.#socket.resume()
  }

  close(reset: boolean): void {
    if (this.#closed) return
    this.#closed = true
    this.#held = []
    this.#timer?.cancel()
    this.#unsubscribe()
    this.#socket.close(reset)
    this.#init.onClosed(this)
  }

  /** Resets the connection at both ends, as a firewall would. */
  sever(): void {
    if (!this.#closed) this.#end(true)
  }

  #end(reset: boolean): void {
    this.close(reset)
    this.#reader?.closed(reset)
  }

  #arrive(sizeBytes: number, deliver: () => void): void {
    const { faults, clock } = this.#init
    const delayMs = faults.delayMs(this.peer, sizeBytes)
    this.#held.push({ dueMs: clock.now() + delayMs, sizeBytes, deliver })
    this.#heldBytes += sizeBytes
    if (this.#heldBytes > HELD_BYTES_MAX) this.#socket.pause()
    this.#release()
  }

  #release(): void {
    const { faults, clock, onTraffic } = this.#init
    for (let next; !this.#timer && (next = this.#held[0]);) {
      if (faults.isCutFrom(this.peer)) return
      const waitMs = next.dueMs - clock.now()
      if (waitMs > 0) {
        this.#timer = clock.after(Math.ceil(waitMs), () => {
          this.#timer = undefined
          this.#release()
        })
        return
      }
      this.#held.shift()
      const wasFull = this.#heldBytes > HELD_BYTES_MAX
      this.#heldBytes -= next.sizeBytes
      if (wasFull && !this.#paused) this.resume()
      onTraffic()
      next.deliver()
    }
  }
}
