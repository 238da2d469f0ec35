import type { HostStream, StreamReader, WholeFrame } from '../../p2p/host/host.js'
import type { Wire } from './wire.js'

export type Written = Uint8Array | WholeFrame

function hand(reader: StreamReader, written: Written): void {
  if (written instanceof Uint8Array) reader.data(written)
  else if (reader.whole) reader.whole(written)
  else reader.data(written.toBytes())
}

/** What a stream needs of the connection that carries it. */
export interface Carrier {
  readonly wire: Wire
  forget(stream: SimulatedStream): void
}

/** One end of a stream. Writes arrive whole, in order, and as the very bytes that were written. */
export class SimulatedStream implements HostStream {
  readonly protocol: string
  /** Counts until the other end has read it, so that a slow link or a paused peer pushes back. */
  bufferedBytes = 0
  readonly #carrier: Carrier
  /** Absent once the connection has closed. */
  #wire: Wire | undefined
  #other: SimulatedStream = this
  #reader: StreamReader | undefined
  #unread: Written[] | undefined
  #closed = false

  private constructor(protocol: string, carrier: Carrier) {
    this.protocol = protocol
    this.#carrier = carrier
    this.#wire = carrier.wire
  }

  static pair(protocol: string, near: Carrier, far: Carrier): [SimulatedStream, SimulatedStream] {
    const [a, b] = [new SimulatedStream(protocol, near), new SimulatedStream(protocol, far)]
    a.#other = b
    b.#other = a
    return [a, b]
  }

  read(reader: StreamReader): void {
    for (const chunk of this.#unread ?? []) hand(reader, chunk)
    this.#unread = undefined
    this.#reader = reader
    if (this.#closed) reader.closed()
  }

  write(bytes: Written): void {
    if (this.#closed) return
    this.bufferedBytes += bytes.length
    this.#wire?.send(this.#other, bytes)
  }

  writeWhole(frame: WholeFrame): void {
    this.write(frame)
  }

  close(): void {
    if (this.#closed) return
    this.#wire?.signal(() => this.#other.end())
    this.end()
  }

  /** Takes what the other end wrote. */
  arrive(bytes: Written): void {
    this.#other.bufferedBytes -= bytes.length
    if (this.#closed) return
    if (this.#reader) hand(this.#reader, bytes)
    else (this.#unread ??= []).push(bytes)
  }

  /** From now on, nothing that is written leaves. */
  unplug(): void {
    this.#wire = undefined
  }

  /** Closes this end, without a word to the other. */
  end(): void {
    if (this.#closed) return
    this.#closed = true
    this.#carrier.forget(this)
    this.#reader?.closed()
  }
}
