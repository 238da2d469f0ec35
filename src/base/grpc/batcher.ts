/** A batch is sent early rather than grow past this, so only a lone message can be larger. */
const BATCH_BYTES = 256 * 1024

/**
 * Gathers what one turn of the event loop produces into one gRPC message. A message costs far more
 * than its bytes do, so this is where a connection's speed comes from.
 */
export class Batcher<Batch> {
  readonly #create: () => Batch
  readonly #send: (batch: Batch) => void
  readonly #gapMs: number
  #batch: Batch | undefined
  #bytes = 0
  #sentMs = -Infinity
  #cancel: (() => void) | undefined

  /** A batch that is not full waits until `gapMs` have passed since the last one. */
  constructor(create: () => Batch, send: (batch: Batch) => void, gapMs = 0) {
    this.#create = create
    this.#send = send
    this.#gapMs = gapMs
  }

  /** The batch to which the caller will add about so many bytes. */
  reserve(bytes: number): Batch {
    if (this.#bytes + bytes > BATCH_BYTES) this.flush()
    this.#bytes += bytes
    this.#cancel ??= this.#flushSoon()
    return (this.#batch ??= this.#create())
  }

  readonly flush = (): void => {
    const batch = this.#batch
    this.#cancel?.()
    this.#cancel = this.#batch = undefined
    this.#bytes = 0
    if (!batch) return
    this.#sentMs = performance.now()
    this.#send(batch)
  }

  #flushSoon(): () => void {
    if (performance.now() - this.#sentMs < this.#gapMs) {
      const timeout = setTimeout(this.flush, this.#gapMs)
      return () => clearTimeout(timeout)
    }
    const immediate = setImmediate(this.flush)
    return () => clearImmediate(immediate)
  }
}
