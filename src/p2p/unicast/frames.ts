import { errorText } from '../../base/errors.js'
import { Reader, readUint } from '../../codec/protobuf.js'
import { BadFrameError } from '../errors.js'
import { prefixed, varintLength, writeVarint } from '../frames.js'

// On a unicast stream every frame has a varint length in front. The opener sends batches, each a
// run of length-prefixed envelopes. The other end answers with how many it has taken so far.

/** A batch is closed once it is this large. */
const BATCH_BYTES = 60 * 1024
export const ACK_BYTES_MAX = 8

export function batchBytesMax(maxUnicastBytes: number): number {
  return BATCH_BYTES + maxUnicastBytes + varintLength(maxUnicastBytes)
}

/** The frame of the envelopes from `start` on that fit one batch, and the index after them. */
export function encodeBatch(
  envelopes: readonly Uint8Array[],
  start: number,
): { frame: Uint8Array; end: number } {
  let size = 0
  let end = start
  for (; end < envelopes.length && size < BATCH_BYTES; end++) {
    const { length } = envelopes[end] as Uint8Array
    size += varintLength(length) + length
  }
  const frame = Buffer.allocUnsafe(varintLength(size) + size)
  let at = writeVarint(frame, 0, size)
  for (let index = start; index < end; index++) {
    const envelope = envelopes[index] as Uint8Array
    at = writeVarint(frame, at, envelope.length)
    frame.set(envelope, at)
    at += envelope.length
  }
  return { frame, end }
}

function decoding<T>(what: string, bytes: Uint8Array, read: (reader: Reader) => T): T {
  try {
    return read(Reader.create(bytes))
  } catch (cause) {
    throw new BadFrameError(`bad unicast ${what}: ${errorText(cause)}`, { cause })
  }
}

export function decodeBatch(batch: Uint8Array): Uint8Array[] {
  return decoding('batch', batch, (reader) => {
    const envelopes: Uint8Array[] = []
    while (reader.pos < reader.len) {
      // Only the last envelope may end beyond the mark, which bounds how many a batch can hold.
      if (reader.pos >= BATCH_BYTES) throw new RangeError('it goes on after it was full')
      envelopes.push(reader.bytes())
    }
    return envelopes
  })
}

export function encodeAck(count: number): Uint8Array {
  const body = new Uint8Array(varintLength(count))
  writeVarint(body, 0, count)
  return prefixed(body)
}

export function decodeAck(frame: Uint8Array): number {
  return decoding('acknowledgement', frame, readUint)
}
