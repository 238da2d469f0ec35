import protobuf from 'protobufjs/minimal.js'
import { decodeValue, encodeValue } from '../../codec/cbor.js'

/** The structure inside a field that a schema knows only as text or bytes. */
export interface Opened {
  readonly content: object
  /** Encodes changed content as the original was. */
  close(content: unknown): unknown
}

const OPAQUE_BYTES_MAX = 64 * 1024
const FIELD_NUMBER_MAX = 200
const [VARINT, DELIMITED] = [0, 2]

function openJson(text: string): Opened | undefined {
  if (!/^\s*[[{]/.test(text)) return undefined
  return { content: JSON.parse(text) as object, close: (content) => JSON.stringify(content) }
}

function openJsonBytes(bytes: Uint8Array): Opened | undefined {
  if (bytes[0] !== 0x5b && bytes[0] !== 0x7b) return undefined
  const content = JSON.parse(Buffer.from(bytes).toString()) as object
  return { content, close: (changed) => new TextEncoder().encode(JSON.stringify(changed)) }
}

function openCbor(bytes: Uint8Array): Opened | undefined {
  const major = (bytes[0] ?? 0) >> 5
  if (major !== 4 && major !== 5) return undefined
  return { content: decodeValue(bytes) as object, close: encodeValue }
}

/**
 * Protobuf without its schema: each key is a field's number, with `#2` and so on after it when the
 * field repeats. Fixed-width numbers are kept as bytes.
 */
function openProtobuf(bytes: Uint8Array): Opened | undefined {
  const reader = protobuf.Reader.create(bytes)
  const content: Record<string, unknown> = {}
  const fields: { key: string; tag: number }[] = []
  while (reader.pos < reader.len) {
    const tag = reader.uint32()
    const number = tag >>> 3
    if (number < 1 || number > FIELD_NUMBER_MAX || ![0, 1, 2, 5].includes(tag & 7)) return undefined
    const earlier = fields.filter((field) => field.tag >>> 3 === number).length
    const key = earlier === 0 ? String(number) : `${number}#${earlier + 1}`
    const start = reader.pos
    if ((tag & 7) === VARINT) content[key] = toInteger(reader.int64())
    else if ((tag & 7) === DELIMITED) content[key] = new Uint8Array(reader.bytes())
    else content[key] = new Uint8Array(bytes.subarray(start, reader.skipType(tag & 7).pos))
    fields.push({ key, tag })
  }
  const close = (changed: unknown): Uint8Array => {
    const parts = fields.flatMap(({ key, tag }) => {
      const value: unknown = Reflect.get(changed as object, key)
      if (value === undefined || value === null) return []
      const writer = protobuf.Writer.create().uint32(tag)
      if (!(value instanceof Uint8Array))
        return [writer.int64((value as bigint).toString()).finish()]
      return (tag & 7) === DELIMITED ? [writer.bytes(value).finish()] : [writer.finish(), value]
    })
    return new Uint8Array(Buffer.concat(parts))
  }
  return fields.length > 0 ? { content, close } : undefined
}

function toInteger({ high, low }: protobuf.Long): number | bigint {
  const value = (BigInt(high) << 32n) + BigInt(low >>> 0)
  return Number.isSafeInteger(Number(value)) ? Number(value) : value
}

function attempt<T>(open: (value: T) => Opened | undefined, value: T): Opened | undefined {
  try {
    return open(value)
  } catch {
    return undefined // It only began as that format does.
  }
}

/** The JSON, CBOR or protobuf that a value holds, if it holds any. */
export function openOpaque(value: unknown): Opened | undefined {
  if (typeof value === 'string') {
    return value.length <= OPAQUE_BYTES_MAX ? attempt(openJson, value) : undefined
  }
  if (!(value instanceof Uint8Array) || value.length > OPAQUE_BYTES_MAX) return undefined
  return attempt(openJsonBytes, value) ?? attempt(openCbor, value) ?? attempt(openProtobuf, value)
}
