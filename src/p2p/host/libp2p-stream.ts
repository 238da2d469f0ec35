import type { Stream } from '@libp2p/interface'
import type { HostStream, StreamReader } from './host.js'

/** A libp2p stream. Writes of one turn go out as one, since each costs an encryption and a call. */
export class Libp2pStream implements HostStream {
  readonly #stream: Stream
  #reader: StreamReader | undefined
  #pending: Uint8Array[] = []
  #pendingBytes = 0
  #closed = false

  constructor(stream: Stream) {
    this.#stream = stream
  }

  get protocol(): string {
    return this.#stream.protocol
  }

  get bufferedBytes(): number {
    return this.#pendingBytes + this.#stream.writeBufferLength
  }

  read(reader: StreamReader): void {
    const stream = this.#stream
    this.#reader = reader
    stream.addEventListener('message', ({ data }) => {
      if (!this.#closed) reader.data(data.subarray())
    })
    stream.addEventListener('close', ({ error }) => this.#end(error))
    stream.addEventListener('end', () => this.#end())
    // After the microtask in which libp2p hands over what it has buffered.
    if (stream.status !== 'open' || stream.readableEnded) queueMicrotask(() => this.#end())
  }

  write(bytes: Uint8Array): void {
    if (this.#closed) return
    if (this.#pending.length === 0) setImmediate(() => this.#flush())
    this.#pending.push(bytes)
    this.#pendingBytes += bytes.length
  }

  close(): void {
    this.#end()
  }

  #flush(): void {
    const pending = this.#pending
    this.#pending = []
    this.#pendingBytes = 0
    if (this.#closed) return
    try {
      this.#stream.send(pending.length === 1 ? (pending[0] as Uint8Array) : Buffer.concat(pending))
    } catch (error) {
      this.#end(error as Error)
    }
  }

  #end(error?: Error): void {
    if (this.#closed) return
    this.#closed = true
    this.#stream.abort(error ?? new Error('the stream was closed'))
    this.#reader?.closed(error)
  }
}
