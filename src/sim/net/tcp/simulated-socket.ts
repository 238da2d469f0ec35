import type { Random } from '../../../engine/random.js'
import type { Owner } from '../../owner/owner.js'
import type { EventQueue } from '../../time/event-queue.js'
import { Wire, type Sink, type Uplink } from '../wire.js'
import type { Socket, SocketReader } from './socket.js'

/** One incarnation of one node, as its sockets see it. */
export interface Endpoint {
  readonly queue: EventQueue
  readonly owner: Owner
  readonly uplink: Uplink
  /** Draws the boundaries of the chunks that it reads. */
  readonly random: Random
  readonly sockets: Set<SimulatedSocket>
}

/** Linux's largest send buffer. */
const WINDOW_BYTES = 4 * 1024 * 1024
/** A long write travels in pieces, so that on a slow link its start arrives before its end. */
const SEGMENT_BYTES = 16 * 1024
/** The most that Node reads from a socket at once. */
const CHUNK_BYTES_MAX = 64 * 1024
const SPLIT_CHANCE = 1 / 8

/** One end of a simulated connection. Bytes arrive in order, in chunks that the seed cuts. */
export class SimulatedSocket implements Socket, Sink {
  readonly #endpoint: Endpoint
  readonly #wire: Wire
  #other: SimulatedSocket = this
  #reader: SocketReader | undefined
  #unread: Uint8Array[] = []
  /** How the other end closed. The reader is told once it has read everything. */
  #ending: { readonly reset: boolean } | undefined
  /** Written here, and not yet read at the other end. */
  #unacknowledgedBytes = 0
  #blocked = false
  #paused = false
  #readScheduled = false
  #closed = false
  /** The other machine has rebooted, and will answer the next bytes with a reset. */
  #forgotten = false

  private constructor(endpoint: Endpoint, remote: Endpoint) {
    this.#endpoint = endpoint
    this.#wire = new Wire(endpoint.uplink, remote.owner, remote.uplink)
    endpoint.sockets.add(this)
  }

  /** Connects two endpoints. `accept` runs at the far one, when the handshake's last packet arrives. */
  static pair(near: Endpoint, far: Endpoint, accept: (socket: Socket) => void): SimulatedSocket {
    const [dialler, listener] = [new SimulatedSocket(near, far), new SimulatedSocket(far, near)]
    dialler.#other = listener
    listener.#other = dialler
    dialler.#wire.signal(() => accept(listener))
    return dialler
  }

  read(reader: SocketReader): void {
    this.#reader = reader
    this.#scheduleRead()
  }

  write(bytes: Uint8Array): boolean {
    if (this.#closed) return true
    for (let at = 0; at < bytes.length; at += SEGMENT_BYTES) {
      this.#wire.send(this.#other, Buffer.from(bytes.subarray(at, at + SEGMENT_BYTES)))
    }
    this.#unacknowledgedBytes += bytes.length
    if (this.#forgotten) this.#bounce()
    this.#blocked ||= this.#unacknowledgedBytes > WINDOW_BYTES
    return !this.#blocked
  }

  pause(): void {
    this.#paused = true
  }

  resume(): void {
    this.#paused = false
    this.#scheduleRead()
  }

  close(reset: boolean): void {
    if (this.#closed) return
    this.#release()
    this.#wire.signal(() => this.#other.#end(reset))
  }

  /** Takes what the other end wrote. */
  arrive(bytes: Uint8Array): void {
    if (this.#closed) return
    this.#unread.push(bytes)
    this.#scheduleRead()
  }

  /** This end's machine is back after a power cut, and knows nothing of the connection. */
  forget(): void {
    const other = this.#other
    other.#forgotten = true
    if (other.#unacknowledgedBytes > 0) other.#bounce()
  }

  #bounce(): void {
    const { queue, owner, uplink } = this.#endpoint
    this.#forgotten = false
    queue.at(queue.nowMs + 2 * uplink.delayMs(), owner, () => this.#end(true))
  }

  #end(reset: boolean): void {
    this.#ending ??= { reset }
    this.#scheduleRead()
  }

  #release(): void {
    this.#closed = true
    this.#unread = []
    this.#endpoint.sockets.delete(this)
  }

  // Each chunk is a step of its own, so that the reader's promises run between two of them.
  #scheduleRead(): void {
    if (this.#readScheduled || (this.#unread.length === 0 && !this.#ending)) return
    const { queue, owner } = this.#endpoint
    this.#readScheduled = true
    queue.at(queue.nowMs, owner, this.#readOnce)
  }

  readonly #readOnce = (): void => {
    this.#readScheduled = false
    if (!this.#reader || this.#paused || this.#closed) return
    if (this.#unread.length > 0) {
      const chunk = this.#takeChunk()
      this.#acknowledge(chunk.length)
      this.#scheduleRead()
      this.#reader.data(chunk)
    } else if (this.#ending) {
      this.#release()
      this.#reader.closed(this.#ending.reset)
    }
  }

  #takeChunk(): Uint8Array {
    const { random } = this.#endpoint
    const pieces: Uint8Array[] = []
    let length = 0
    for (const piece of this.#unread) {
      if (length > 0 && length + piece.length > CHUNK_BYTES_MAX) break
      pieces.push(piece)
      length += piece.length
    }
    const joined = pieces.length === 1 ? (pieces[0] as Uint8Array) : Buffer.concat(pieces, length)
    this.#unread.splice(0, pieces.length)
    if (length === 1 || random.float() >= SPLIT_CHANCE) return joined
    const cut = 1 + random.int(length - 1)
    this.#unread.unshift(joined.subarray(cut))
    return joined.subarray(0, cut)
  }

  #acknowledge(sizeBytes: number): void {
    const writer = this.#other
    writer.#unacknowledgedBytes -= sizeBytes
    if (!writer.#blocked || writer.#unacknowledgedBytes > WINDOW_BYTES / 2) return
    writer.#blocked = false
    this.#wire.signal(() => {
      if (!writer.#closed) writer.#reader?.drained()
    })
  }
}
