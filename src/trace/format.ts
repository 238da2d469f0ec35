import { decodeValue } from '../codec/cbor.js'
import { EVENT_KINDS, type EventKind } from '../codec/event.js'
import type { FieldWriter } from '../codec/field-writer.js'
import { FIXED64, LENGTH_DELIMITED, readString, readUint, tag, VARINT } from '../codec/protobuf.js'
import type { Reader } from '../codec/protobuf.js'
import type { TraceEvent } from './types.js'

// The wire format is described in proto/turncoat/trace.proto.

export const TRACE_MAGIC = 'turncoat-trace'
/** Version 2 added the kinds from `call` on. The records are the same, so one reader serves both. */
export const TRACE_VERSION = 2
export const RECORD_BYTES_MAX = 16 * 1024 * 1024
export const DATA_BYTES_MAX = RECORD_BYTES_MAX / 2
export const PAYLOAD_BYTES_KEPT = 64 * 1024

export const HEADER = tag(1, LENGTH_DELIMITED)
export const EVENT = tag(2, LENGTH_DELIMITED)
export const FOOTER = tag(3, LENGTH_DELIMITED)

const MAGIC = tag(1, LENGTH_DELIMITED)
const VERSION = tag(2, VARINT)
const HEADER_JSON = tag(3, LENGTH_DELIMITED)
const FOOTER_JSON = tag(1, LENGTH_DELIMITED)

const KIND = tag(1, VARINT)
const TIME = tag(2, VARINT)
const NODE = tag(3, LENGTH_DELIMITED)
const LABEL = tag(4, LENGTH_DELIMITED)
const CHANNEL = tag(5, LENGTH_DELIMITED)
const TYPE = tag(6, LENGTH_DELIMITED)
const MESSAGE_ID = tag(7, LENGTH_DELIMITED)
const PEER = tag(8, LENGTH_DELIMITED)
const TARGET = tag(9, LENGTH_DELIMITED)
const PAYLOAD = tag(10, LENGTH_DELIMITED)
const VALUE = tag(11, FIXED64)
const DATA = tag(12, LENGTH_DELIMITED)

const KIND_NUMBERS = new Map<EventKind, number>(EVENT_KINDS.map((kind, number) => [kind, number]))

export function writeHeader(writer: FieldWriter, json: string): void {
  const [record, content] = [writer.open(), writer.uint(HEADER).open()]
  writer.string(MAGIC, TRACE_MAGIC).uint(VERSION).uint(TRACE_VERSION)
  writer.string(HEADER_JSON, json)
  writer.close(content)
  writer.close(record)
}

export function writeFooter(writer: FieldWriter, json: string): void {
  const [record, content] = [writer.open(), writer.uint(FOOTER).open()]
  writer.string(FOOTER_JSON, json)
  writer.close(content)
  writer.close(record)
}

/** `data` is the event's data as CBOR. */
export function writeEvent(
  writer: FieldWriter,
  event: TraceEvent,
  data: Uint8Array | undefined,
): void {
  const record = writer.open()
  const content = writer.uint(EVENT).open()
  writer.uint(KIND).uint(KIND_NUMBERS.get(event.kind) as number)
  writer.uint(TIME).uint(Math.round(event.timeMs * 1000))
  writer.string(NODE, event.node)
  if (event.label !== undefined) writer.string(LABEL, event.label)
  if (event.channel !== undefined) writer.string(CHANNEL, event.channel)
  if (event.type !== undefined) writer.string(TYPE, event.type)
  if (event.messageId !== undefined) writer.string(MESSAGE_ID, event.messageId)
  if (event.peer !== undefined) writer.string(PEER, event.peer)
  if (event.targets) for (const target of event.targets) writer.string(TARGET, target)
  if (event.payload) writer.uint(PAYLOAD).bytes(event.payload)
  if (event.value !== undefined) writer.uint(VALUE).double(event.value)
  if (data) writer.uint(DATA).bytes(data)
  writer.close(content)
  writer.close(record)
}

export function readHeader(reader: Reader): { magic: string; version: number; json: string } {
  const header = { magic: '', version: 0, json: '' }
  while (reader.pos < reader.len) {
    const key = reader.uint32()
    if (key === MAGIC) header.magic = readString(reader)
    else if (key === VERSION) header.version = reader.uint32()
    else if (key === HEADER_JSON) header.json = readString(reader)
    else reader.skipType(key & 7)
  }
  return header
}

export function readFooter(reader: Reader): string {
  if (reader.uint32() !== FOOTER_JSON) throw new RangeError('the footer holds no result')
  return readString(reader)
}

export function readEvent(reader: Reader, index: number): TraceEvent {
  const event: { -readonly [K in keyof TraceEvent]: TraceEvent[K] } = {
    index,
    timeMs: 0,
    node: '',
    kind: EVENT_KINDS[0],
  }
  let targets: string[] | undefined
  while (reader.pos < reader.len) {
    const key = reader.uint32()
    if (key === KIND) event.kind = readKind(reader)
    else if (key === TIME) event.timeMs = readUint(reader) / 1000
    else if (key === NODE) event.node = readString(reader)
    else if (key === LABEL) event.label = readString(reader)
    else if (key === CHANNEL) event.channel = readString(reader)
    else if (key === TYPE) event.type = readString(reader)
    else if (key === MESSAGE_ID) event.messageId = readString(reader)
    else if (key === PEER) event.peer = readString(reader)
    else if (key === TARGET) (event.targets = targets ??= []).push(readString(reader))
    else if (key === PAYLOAD) event.payload = new Uint8Array(reader.bytes())
    else if (key === VALUE) event.value = reader.double()
    else if (key === DATA) event.data = decodeValue(reader.bytes())
    else reader.skipType(key & 7)
  }
  return event
}

function readKind(reader: Reader): EventKind {
  const number = reader.uint32()
  const kind = EVENT_KINDS[number]
  if (kind === undefined) throw new RangeError(`no event has the kind ${number}`)
  return kind
}
