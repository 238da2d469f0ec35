/** A batch is sent early rather than grow past this, so only a lone message can be larger. */
export const BATCH_BYTES = 256 * 1024

/**
 * Gathers what one turn of the event loop produces into one gRPC message. A message costs far more
 * than its bytes do, so this is where the link's speed comes from.
 */
export class Batcher<Batch> {
  readonly #create: () => Batch
  readonly #send: (batch: Batch) => void
  #batch: Batch | undefined
  #bytes = 0
  #immediate: NodeJS.Immediate | undefined

  constructor(create: () => Batch, send: (batch: Batch) => void) {
    this.#create = create
    this.#send = send
  }

  /** The batch to which the caller will add about so many bytes. */
  reserve(bytes: number): Batch {
    if (this.#bytes + bytes > BATCH_BYTES) this.flush()
    this.#bytes += bytes
    this.#immediate ??= setImmediate(() => this.flush())
    return (this.#batch ??= this.#create())
  }

  flush(): void {
    const batch = this.#batch
    clearImmediate(this.#immediate)
    this.#immediate = undefined
    this.#batch = undefined
    this.#bytes = 0
    if (batch) this.#send(batch)
  }
}
