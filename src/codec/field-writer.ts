const SHORT_STRING_MAX = 64

/**
 * Writes protobuf fields straight into one buffer that it reuses. Every envelope and trace event
 * passes through here, and the libraries' writers, which allocate for each field, cost a quarter of
 * a simulation's time.
 */
export class FieldWriter {
  length = 0
  #buffer = Buffer.allocUnsafeSlow(1024)

  /** A varint: a field's key, or a whole number from 0 to 2^53. */
  uint(value: number): this {
    const buffer = this.#reserve(8)
    let rest = value
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128))
      buffer[this.length++] = (rest % 128) | 128
    for (; rest > 127; rest >>>= 7) buffer[this.length++] = (rest & 127) | 128
    buffer[this.length++] = rest
    return this
  }

  double(value: number): this {
    this.length = this.#reserve(8).writeDoubleLE(value, this.length)
    return this
  }

  bytes(value: Uint8Array): this {
    this.uint(value.length).#reserve(value.length).set(value, this.length)
    this.length += value.length
    return this
  }

  string(value: string): this {
    const count = value.length
    if (count > SHORT_STRING_MAX) return this.bytes(Buffer.from(value))
    const buffer = this.#reserve(count + 1)
    const start = this.length + 1
    for (let index = 0; index < count; index++) {
      const code = value.charCodeAt(index)
      if (code > 127) return this.bytes(Buffer.from(value))
      buffer[start + index] = code
    }
    buffer[start - 1] = count
    this.length = start + count
    return this
  }

  /** Starts something whose length goes in front of it. Pass the result to `close`. */
  open(): number {
    this.#reserve(1)
    return ++this.length
  }

  close(start: number): void {
    const size = this.length - start
    if (size < 128) {
      this.#buffer[start - 1] = size
      return
    }
    let extra = 0
    for (let rest = size; rest > 127; rest >>>= 7) extra++
    this.#reserve(extra + 8).copyWithin(start + extra, start, this.length)
    this.length = start - 1
    this.uint(size).length += size
  }

  /** All that was written, as a view that is good until the next write. Writing starts over. */
  take(): Buffer {
    const written = this.#buffer.subarray(0, this.length)
    this.length = 0
    return written
  }

  /** Like `take`, but the bytes are the caller's to keep. */
  takeCopy(): Buffer {
    const copy = Buffer.allocUnsafe(this.length)
    copy.set(this.take())
    return copy
  }

  #reserve(count: number): Buffer {
    if (this.length + count > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.length + count))
      larger.set(this.#buffer)
      this.#buffer = larger
    }
    return this.#buffer
  }
}
