import { AsyncResource } from 'node:async_hooks'
import { closeSync, openSync, writeFileSync } from 'node:fs'
import { constants, gzip, gzipSync } from 'node:zlib'
import { errorText } from '../base/errors.js'
import { TraceError } from './types.js'

interface Chunk {
  readonly plain: Uint8Array
  compressed?: Uint8Array
}

// With room for all its output, a chunk needs only one trip to the thread pool.
const OPTIONS = { level: constants.Z_BEST_SPEED, chunkSize: 256 * 1024 }
const WAITING_BYTES_MAX = 4 * 1024 * 1024
/** Work in its scope is no run's, so a simulation neither waits for it nor does it on its own thread. */
const background = new AsyncResource('TurncoatTrace')

/**
 * Writes chunks to a file in order, and compresses them on another thread. Each is a gzip member of
 * its own, so a file that is cut off is readable up to the cut.
 */
export class GzipFile {
  readonly #path: string
  readonly #file: number
  readonly #waiting: Chunk[] = []
  #waitingBytes = 0
  #failure: TraceError | undefined

  constructor(path: string) {
    this.#path = path
    try {
      this.#file = openSync(path, 'w')
    } catch (cause) {
      throw this.#cannotWrite(cause)
    }
  }

  /**
   * Copies a chunk, and writes those before it that are ready. It never throws, as an engine's send
   * would get the blame for a full disk.
   */
  append(bytes: Uint8Array): void {
    const chunk: Chunk = { plain: Buffer.from(bytes) }
    this.#waiting.push(chunk)
    this.#waitingBytes += bytes.length
    // If this fails, or is late, the chunk is compressed again when its turn comes.
    background.runInAsyncScope(() =>
      gzip(chunk.plain, OPTIONS, (error, compressed) => {
        if (!error) chunk.compressed = compressed
      }),
    )
    while (this.#waiting[0]?.compressed || this.#waitingBytes > WAITING_BYTES_MAX) this.#writeNext()
  }

  /** Writes all that waits, now. It throws if any write has failed. */
  flush(): void {
    while (this.#waiting.length > 0) this.#writeNext()
    if (this.#failure) throw this.#failure
  }

  close(): void {
    try {
      this.flush()
    } finally {
      closeSync(this.#file)
    }
  }

  #writeNext(): void {
    const { plain, compressed = gzipSync(plain, OPTIONS) } = this.#waiting.shift() as Chunk
    this.#waitingBytes -= plain.length
    try {
      if (!this.#failure) writeFileSync(this.#file, compressed)
    } catch (cause) {
      this.#failure = this.#cannotWrite(cause)
    }
  }

  #cannotWrite(cause: unknown): TraceError {
    return new TraceError(`cannot write the trace ${this.#path}: ${errorText(cause)}`, { cause })
  }
}
