import { types } from 'node:util'
import { decode, encode, Token, Tokenizer, Type } from 'cborg'
import type { DecodeOptions, EncodeOptions } from 'cborg'
import { bigIntDecoder, bigNegIntDecoder, structBigIntEncoder } from 'cborg/taglib'
import { errorText } from '../base/errors.js'
import { sortOf } from '../base/user-function.js'
import { BadBodyError } from './errors.js'
import { readPlain } from './plain-cbor-reader.js'
import { writePlain } from './plain-cbor-writer.js'
import { copyValue, NESTING_MAX } from './value.js'

const encodeOptions: EncodeOptions = {
  typeEncoders: {
    // Always tagged, however small, so that it comes back as a bigint.
    bigint: structBigIntEncoder,
    // CBOR's integers have no -0.
    number: (value: number) => (Object.is(value, -0) ? new Token(Type.float, value) : null),
  },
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
      // A bigint's tag is no level of the value.
      const limit = token.type === Type.tag ? NESTING_MAX + 1 : NESTING_MAX
      if (awaited.push(token.type === Type.map ? length * 2 : length) > limit) {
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

/**
 * Deterministic CBOR, to store or to hash: `decodeValue` gives back an equal value. It takes null,
 * undefined, booleans, numbers, bigints, text, bytes, lists and plain objects. Anything else, such
 * as a Map or an instance of a class, gets a `BadBodyError` with its path.
 *
 * @example
 * ```ts
 * import { decodeValue, encodeValue } from 'turncoat'
 *
 * const record = encodeValue({ term: 3, votedFor: 'replica-1' })
 * console.log(decodeValue(record))
 * ```
 */
export function encodeValue(value: unknown): Uint8Array {
  return encodeAfter(0, value, 'the value cannot be kept or sent')
}

/**
 * The same, behind `room` bytes that the caller must fill. An error starts with `what`. `bare` says
 * that the caller made every list and object in the value, which spares a slow check of each.
 */
export function encodeAfter(room: number, value: unknown, what: string, bare = false): Uint8Array {
  const plain = writePlain(value, room, bare)
  if (plain) return plain
  const bytes = encode(copyValue(value, what), encodeOptions)
  return room === 0 ? bytes : Buffer.concat([new Uint8Array(room), bytes])
}

/** The value that `encodeValue` wrote. It throws a `BadBodyError` for anything but valid CBOR. */
export function decodeValue(bytes: Uint8Array): unknown {
  if (!types.isUint8Array(bytes)) {
    throw new BadBodyError(`decodeValue takes bytes, but was given ${sortOf(bytes)}`)
  }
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
