import { BadFrameError } from './errors.js'

const PREFIX_BYTES_MAX = 8

export function varintLength(value: number): number {
  let length = 1
  for (let rest = value; rest >= 128; rest = Math.floor(rest / 128)) length++
  return length
}

/** Returns the offset after it. */
export function writeVarint(target: Uint8Array, offset: number, value: number): number {
  let at = offset
  let rest = value
  for (; rest >= 128; rest = Math.floor(rest / 128)) target[at++] = (rest % 128) | 128
  target[at++] = rest
  return at
}

/** The bytes with their length in front. */
export function prefixed(frame: Uint8Array): Uint8Array {
  const bytes = Buffer.allocUnsafe(varintLength(frame.length) + frame.length)
  bytes.set(frame, writeVarint(bytes, 0, frame.length))
  return bytes
}

/**
 * Cuts a stream into length-prefixed frames as its chunks come, with no promise for each. A frame
 * that lies within one chunk is a view of it, and memory is taken only for bytes that have arrived.
 * The tap's `FrameCutter` knows more framings; this one is for the path that every message takes.
 */
export class FrameReader {
  readonly #maxBytes: number
  readonly #onFrame: (frame: Uint8Array) => void
  #parts: Uint8Array[] | undefined
  #prefixBytes = 0
  #length = 0
  /** Of the current frame's body, or -1 while its prefix is read. */
  #missing = -1

  constructor(maxBytes: number, onFrame: (frame: Uint8Array) => void) {
    this.#maxBytes = maxBytes
    this.#onFrame = onFrame
  }

  get isBetweenFrames(): boolean {
    return this.#prefixBytes === 0
  }

  /** Throws a `BadFrameError`, after which the stream is of no further use. */
  push(chunk: Uint8Array): void {
    let at = 0
    while (at < chunk.length) {
      if (this.#missing < 0 && !this.#readPrefix(chunk[at++] as number)) continue
      const part = chunk.subarray(at, at + this.#missing)
      at += part.length
      this.#missing -= part.length
      if (this.#missing > 0) {
        ;(this.#parts ??= []).push(part)
        return
      }
      const frame = this.#parts ? Buffer.concat([...this.#parts, part]) : part
      this.#parts = undefined
      this.#prefixBytes = this.#length = 0
      this.#missing = -1
      this.#onFrame(frame)
    }
  }

  #readPrefix(byte: number): boolean {
    this.#length += (byte & 127) * 128 ** this.#prefixBytes++
    if (this.#length > this.#maxBytes || this.#prefixBytes > PREFIX_BYTES_MAX) {
      throw new BadFrameError(`a frame claims more than ${this.#maxBytes} bytes`)
    }
    if (byte < 128) this.#missing = this.#length
    return byte < 128
  }
}
