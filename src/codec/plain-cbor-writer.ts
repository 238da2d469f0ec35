// A short cut through `encodeValue` for what nearly all messages are made of: 32-bit integers,
// booleans, null, ASCII text, bytes, arrays and plain objects. cborg, which took a quarter of a
// simulation's time, writes everything else, and tests hold the two to the same bytes.
import { isBare } from './value.js'

export const MAJOR = { uint: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5 } as const
export const [FALSE, TRUE, NULL] = [0xf4, 0xf5, 0xf6]
export const PLAIN_DEPTH_MAX = 16

const HEAD_BYTES_MAX = 5
const KEYS_MAX = 32
/** Up to this length, a loop is quicker than a call into Node. */
const LOOPED_TEXT_MAX = 24
const scratchMemory = new ArrayBuffer(64 * 1024)
const scratch = Buffer.from(scratchMemory)
/** The sorted fields of the objects that are being written, one after another. */
const keys: string[] = []
const values: unknown[] = []
let fieldsEnd = 0
let busy = false
/** Whether the value being written is known to have only bare lists and objects. */
let vouchedFor = false

/** Each writer returns where it ended, or this if the value is not plain or does not fit. */
const GAVE_UP = -1

function writeHead(at: number, major: number, count: number): number {
  const first = major << 5
  if (count < 24) {
    scratch[at] = first | count
    return at + 1
  }
  const size = count < 0x100 ? 1 : count < 0x10000 ? 2 : 4
  scratch[at] = first | (24 + (size >> 1))
  for (let index = size, rest = count; index > 0; index--, rest >>>= 8) scratch[at + index] = rest
  return at + 1 + size
}

function writeText(at: number, text: string): number {
  const { length } = text
  if (at + HEAD_BYTES_MAX + 3 * length > scratch.length) return GAVE_UP
  const start = writeHead(at, MAJOR.text, length)
  // Only ASCII takes one byte for each character.
  if (length > LOOPED_TEXT_MAX)
    return scratch.write(text, start) === length ? start + length : GAVE_UP
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index)
    if (code > 127) return GAVE_UP
    scratch[start + index] = code
  }
  return start + length
}

/** Shorter keys come first, and those of one length in the order of their bytes. */
export function sortsBefore(key: string, other: string): boolean {
  return key.length === other.length ? key < other : key.length < other.length
}

function writeMap(at: number, object: Record<string, unknown>, depth: number): number {
  const first = fieldsEnd
  let last = first
  for (const key in object) {
    const value = object[key]
    if (value === undefined || !Object.prototype.hasOwnProperty.call(object, key)) continue
    if (last - first === KEYS_MAX) return GAVE_UP
    let index = last++
    for (; index > first; index--) {
      const other = keys[index - 1] as string
      if (sortsBefore(other, key)) break
      keys[index] = other
      values[index] = values[index - 1]
    }
    keys[index] = key
    values[index] = value
  }
  fieldsEnd = last
  let end = writeHead(at, MAJOR.map, last - first)
  for (let index = first; index < last && end !== GAVE_UP; index++) {
    end = writeText(end, keys[index] as string)
    if (end !== GAVE_UP) end = write(end, values[index], depth + 1)
    values[index] = undefined
  }
  fieldsEnd = first
  return end
}

function writeObject(at: number, value: object, depth: number): number {
  if (value instanceof Uint8Array) {
    if (at + HEAD_BYTES_MAX + value.length > scratch.length) return GAVE_UP
    const start = writeHead(at, MAJOR.bytes, value.length)
    scratch.set(value, start)
    return start + value.length
  }
  if (!vouchedFor && !isBare(value)) return GAVE_UP
  if (!Array.isArray(value)) return writeMap(at, value as Record<string, unknown>, depth)
  let end = writeHead(at, MAJOR.array, value.length)
  for (let index = 0; index < value.length && end !== GAVE_UP; index++) {
    end = write(end, value[index], depth + 1)
  }
  return end
}

function write(at: number, value: unknown, depth: number): number {
  if (depth > PLAIN_DEPTH_MAX || at + HEAD_BYTES_MAX > scratch.length) return GAVE_UP
  if (typeof value === 'string') return writeText(at, value)
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return GAVE_UP
    if (value >>> 0 === value) return writeHead(at, MAJOR.uint, value)
    return (value | 0) === value ? writeHead(at, MAJOR.negative, -1 - value) : GAVE_UP
  }
  if (value === null || typeof value === 'boolean') {
    scratch[at] = value === null ? NULL : value ? TRUE : FALSE
    return at + 1
  }
  return typeof value === 'object' ? writeObject(at, value, depth) : GAVE_UP
}

/** Writes a value at a position, and returns where it ended or a negative number. */
export type PlainWriter = (at: number, value: unknown, depth: number) => number

export const GENERATED_CODE_USES = { scratch, write, writeHead }

/** The CBOR of a plain value, after `room` bytes that the caller fills. Otherwise undefined. */
export function writePlain(
  value: unknown,
  room: number,
  bare = false,
  writer: PlainWriter = write,
): Uint8Array | undefined {
  // A getter of the value may itself encode something.
  if (busy) return undefined
  busy = true
  vouchedFor = bare
  fieldsEnd = 0
  try {
    const end = writer(room, value, 0)
    if (end === GAVE_UP || end > scratch.length) return undefined
    const bytes = Buffer.allocUnsafe(end)
    bytes.set(new Uint8Array(scratchMemory, 0, end))
    return bytes
  } finally {
    busy = false
  }
}
