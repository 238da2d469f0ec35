import protobuf from 'protobufjs/minimal.js'

export const { Reader, Writer } = protobuf
export type Reader = protobuf.Reader
export type Writer = protobuf.Writer

export const VARINT = 0
export const FIXED64 = 1
export const LENGTH_DELIMITED = 2

/** The key that comes before a field's value on the wire. */
export function tag(field: number, wireType: number): number {
  return (field << 3) | wireType
}

/** Reads a uint64 that fits a JavaScript number, without the allocation of a Long. */
export function readUint(reader: Reader): number {
  let value = 0
  for (let scale = 1; scale <= 2 ** 49 && reader.pos < reader.len; scale *= 128) {
    const byte = reader.buf[reader.pos++] as number
    value += (byte & 127) * scale
    if (byte < 128 && value <= Number.MAX_SAFE_INTEGER) return value
  }
  throw new RangeError('a number is cut off or too large')
}

/** Reads a string, and refuses one that is cut off, which the library would shorten silently. */
export function readString(reader: Reader): string {
  const length = reader.uint32()
  const start = reader.pos
  reader.skip(length)
  return protobuf.util.utf8.read(reader.buf, start, start + length)
}
