import { decode, encode, Tokenizer, Type } from 'cborg'
import type { DecodeOptions, EncodeOptions, Token } from 'cborg'
import { bigIntDecoder, bigNegIntDecoder, structBigIntEncoder } from 'cborg/taglib'
import { errorText } from '../base/errors.js'
import { BadBodyError } from './errors.js'
import { readPlain } from './plain-cbor-reader.js'
import { writePlain } from './plain-cbor-writer.js'

const NESTING_MAX = 64

// A bigint is always tagged, however small, so that it comes back as a bigint.
const encodeOptions: EncodeOptions = {
  typeEncoders: { bigint: structBigIntEncoder },
  ignoreUndefinedProperties: true,
}

const decodeOptions: DecodeOptions = {
  strict: true,
  allowIndefinite: false,
  rejectDuplicateMapKeys: true,
  tags: { 2: bigIntDecoder, 3: bigNegIntDecoder },
}

/** Refuses deep nesting while it reads, before the decoder's recursion can exhaust the stack. */
class ShallowTokenizer extends Tokenizer {
  /** For each open container, how many items it still awaits. */
  readonly #awaited: number[] = []

  override next(): Token {
    const token = super.next()
    const awaited = this.#awaited
    while (awaited.at(-1) === 0) awaited.pop()
    if (awaited.length > 0) (awaited[awaited.length - 1] as number)--
    if (!token.type.terminal) {
      const length = token.type === Type.tag ? 1 : Number(token.value)
      if (awaited.push(token.type === Type.map ? length * 2 : length) > NESTING_MAX) {
        throw new RangeError(`it is nested more than ${NESTING_MAX} deep`)
      }
    }
    return token
  }
}

/** Each level of nesting takes a byte that opens an array, map or tag. Most messages have few. */
function mayBeDeep(bytes: Uint8Array): boolean {
  if (bytes.length > 1024) return true
  let openers = 0
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] as number
    if (byte >= 0x80 && byte < 0xe0) openers++
  }
  return openers > NESTING_MAX
}

/** Deterministic CBOR: equal values give equal bytes. */
export function encodeValue(value: unknown): Uint8Array {
  return encodeAfter(0, value)
}

/** The same, behind `room` bytes that the caller must fill. */
export function encodeAfter(room: number, value: unknown): Uint8Array {
  try {
    const plain = writePlain(value, room)
    if (plain) return plain
    const bytes = encode(value, encodeOptions)
    return room === 0 ? bytes : Buffer.concat([new Uint8Array(room), bytes])
  } catch (cause) {
    throw new BadBodyError(`the value cannot be written as CBOR: ${errorText(cause)}`, { cause })
  }
}

/** The value that `encodeValue` wrote. It throws a `BadBodyError` for anything but valid CBOR. */
export function decodeValue(bytes: Uint8Array): unknown {
  return decodeFrom(0, bytes)
}

/** The value that fills `bytes` from `start` on. */
export function decodeFrom(start: number, bytes: Uint8Array): unknown {
  const plain = readPlain(bytes, start)
  if (plain !== undefined) return plain
  // A plain view, because slicing a Buffer would share memory with the message instead of copying.
  const view = new Uint8Array(bytes.buffer, bytes.byteOffset + start, bytes.length - start)
  try {
    if (!mayBeDeep(view)) return decode(view, decodeOptions)
    return decode(view, { ...decodeOptions, tokenizer: new ShallowTokenizer(view, decodeOptions) })
  } catch (cause) {
    throw new BadBodyError(`the body is not valid CBOR: ${errorText(cause)}`, { cause })
  }
}
