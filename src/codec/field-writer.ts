const SHORT_STRING_MAX = 64
const NO_ROOM = Buffer.alloc(0)
const FIRST_BYTES = 1024

/**
 * Writes protobuf fields straight into one buffer that it reuses. Every envelope and trace event
 * passes through here, and the libraries' writers, which allocate for each field, cost a quarter of
 * a simulation's time.
 */
export class FieldWriter {
  length = 0
  #buffer = NO_ROOM
  #memory = NO_ROOM.buffer

  /** A varint: a field's key, or a whole number from 0 to 2^53. */
  uint(value: number): this {
    const buffer = this.#reserve(8)
    let at = this.length
    let rest = value
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128)) buffer[at++] = (rest % 128) | 128
    for (; rest > 127; rest >>>= 7) buffer[at++] = (rest & 127) | 128
    buffer[at] = rest
    this.length = at + 1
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

  /** A whole field. */
  string(key: number, value: string): this {
    const count = value.length
    if (count <= SHORT_STRING_MAX && key < 128) {
      const buffer = this.#reserve(count + 2)
      const start = this.length + 2
      let codes = 0
      for (let index = 0; index < count; index++) {
        codes |= buffer[start + index] = value.charCodeAt(index)
      }
      if (codes < 128) {
        buffer[start - 2] = key
        buffer[start - 1] = count
        this.length = start + count
        return this
      }
    }
    return this.uint(key).bytes(Buffer.from(value))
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
    copy.set(new Uint8Array(this.#memory, 0, this.length))
    this.length = 0
    return copy
  }

  #reserve(count: number): Buffer {
    return this.length + count > this.#buffer.length ? this.#grow(count) : this.#buffer
  }

  #grow(count: number): Buffer {
    const larger = Buffer.allocUnsafeSlow(Math.max(FIRST_BYTES, 2 * (this.length + count)))
    larger.set(this.#buffer)
    this.#memory = larger.buffer
    return (this.#buffer = larger)
  }
}
