// The other half of plain-cbor-writer.ts. It refuses nothing itself: all that is unusual or wrong
// is left to cborg, so the two cannot disagree about what is valid.
import { FALSE, MAJOR, NULL, PLAIN_DEPTH_MAX, sortsBefore, TRUE } from './plain-cbor-writer.js'

const KEY_LENGTH_MAX = 32
/** Keys seen lately, by a hash. A string that has been a key before is far quicker to use as one. */
const knownKeys = new Array<string>(1024).fill('')

/** Each method returns undefined to give up, as that is no plain value. */
class PlainReader {
  readonly #bytes: Buffer
  at: number

  constructor(bytes: Buffer, start: number) {
    this.#bytes = bytes
    this.at = start
  }

  value(depth: number): unknown {
    const first = this.#bytes[this.at++]
    if (first === undefined || depth > PLAIN_DEPTH_MAX) return undefined
    if (first === NULL) return null
    if (first === TRUE || first === FALSE) return first === TRUE
    const count = this.#count(first)
    if (count === undefined) return undefined
    const major = first >> 5
    if (major === MAJOR.uint) return count
    if (major === MAJOR.negative) return -1 - count
    if (count > this.#bytes.length - this.at) return undefined
    if (major === MAJOR.text) return this.#text(count)
    if (major === MAJOR.bytes) return this.#copy(count)
    if (major === MAJOR.array) return this.#array(count, depth)
    return major === MAJOR.map ? this.#map(count, depth) : undefined
  }

  /** The number in a head, if it is in its shortest form and has at most 32 bits. */
  #count(first: number): number | undefined {
    const minor = first & 31
    if (minor < 24) return minor
    const size = 1 << (minor - 24)
    if (size > 4 || this.at + size > this.#bytes.length) return undefined
    let count = 0
    for (let left = size; left > 0; left--) count = count * 256 + (this.#bytes[this.at++] as number)
    return count < (size === 1 ? 24 : 1 << (4 * size)) ? undefined : count
  }

  #text(length: number): string | undefined {
    const bytes = this.#bytes
    const start = this.at
    const end = (this.at = start + length)
    for (let at = start; at < end; at++) if ((bytes[at] as number) > 127) return undefined
    return bytes.toString('latin1', start, end)
  }

  #copy(length: number): Uint8Array {
    const bytes = this.#bytes
    const start = this.at
    const copy = new Uint8Array(length)
    this.at += length
    if (length > 64) bytes.copy(copy, 0, start, this.at)
    else for (let index = 0; index < length; index++) copy[index] = bytes[start + index] as number
    return copy
  }

  #array(length: number, depth: number): unknown[] | undefined {
    const items: unknown[] = []
    while (items.length < length) {
      const item = this.value(depth + 1)
      if (item === undefined) return undefined
      items.push(item)
    }
    return items
  }

  #map(size: number, depth: number): object | undefined {
    const object: Record<string, unknown> = {}
    let last: string | undefined
    for (let left = size; left > 0; left--) {
      const key = this.#key()
      if (key === undefined || key === '__proto__') return undefined
      // Keys that come in order cannot repeat.
      if (last !== undefined && !sortsBefore(last, key)) return undefined
      last = key
      const value = this.value(depth + 1)
      if (value === undefined) return undefined
      object[key] = value
    }
    return object
  }

  #key(): string | undefined {
    const bytes = this.#bytes
    const first = bytes[this.at++] ?? 0
    const length = first >> 5 === MAJOR.text ? this.#count(first) : undefined
    const start = this.at
    if (length === undefined || length > KEY_LENGTH_MAX || start + length > bytes.length) {
      return undefined
    }
    let slot = 0
    for (let at = start; at < start + length; at++)
      slot = (slot * 31 + (bytes[at] as number)) & 1023
    const known = knownKeys[slot] as string
    let same = known.length === length
    for (let at = 0; same && at < length; at++) same = known.charCodeAt(at) === bytes[start + at]
    if (same) {
      this.at += length
      return known
    }
    const key = this.#text(length)
    if (key !== undefined) knownKeys[slot] = key
    return key
  }
}

/** The plain value that fills `bytes` from `start` to the end. Otherwise undefined. */
export function readPlain(bytes: Uint8Array, start: number): unknown {
  const buffer = Buffer.isBuffer(bytes)
    ? bytes
    : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  const reader = new PlainReader(buffer, start)
  const value = reader.value(0)
  return reader.at === bytes.length ? value : undefined
}
