import { errorText } from '../base/errors.js'
import { BadEnvelopeError } from './errors.js'
import { FieldWriter } from './field-writer.js'
import { LENGTH_DELIMITED, Reader, readString, readUint, tag, VARINT } from './protobuf.js'

export const MEMBER_ID_BYTES = 32

/** What travels between nodes. `proto/turncoat/envelope.proto` describes each field. */
export interface Envelope {
  channel: string
  targetIds: Uint8Array[]
  payload: Uint8Array
  copy: number
  incarnation: number
  counter: number
  nonce?: Uint8Array
}

const CHANNEL = tag(1, LENGTH_DELIMITED)
const TARGET_ID = tag(4, LENGTH_DELIMITED)
const PAYLOAD = tag(5, LENGTH_DELIMITED)
const COPY = tag(7, VARINT)
const INCARNATION = tag(8, VARINT)
const COUNTER = tag(9, VARINT)
const NONCE = tag(10, LENGTH_DELIMITED)

const NO_BYTES = new Uint8Array()

const writer = new FieldWriter()

export function encodeEnvelope(envelope: Envelope): Uint8Array {
  writer.length = 0
  writer.string(CHANNEL, envelope.channel)
  for (const id of envelope.targetIds) writer.uint(TARGET_ID).bytes(id)
  writer.uint(PAYLOAD).bytes(envelope.payload)
  if (envelope.copy > 0) writer.uint(COPY).uint(envelope.copy)
  if (envelope.incarnation > 0) writer.uint(INCARNATION).uint(envelope.incarnation)
  if (envelope.counter > 0) writer.uint(COUNTER).uint(envelope.counter)
  if (envelope.nonce) writer.uint(NONCE).bytes(envelope.nonce)
  return writer.takeCopy()
}

/** The fields of the result are views of `bytes`, not copies. */
export function decodeEnvelope(bytes: Uint8Array): Envelope {
  const envelope: Envelope = {
    channel: '',
    targetIds: [],
    payload: NO_BYTES,
    copy: 0,
    incarnation: 0,
    counter: 0,
  }
  try {
    const reader = Reader.create(bytes)
    while (reader.pos < reader.len) {
      const key = reader.uint32()
      if (key === CHANNEL) envelope.channel = readString(reader)
      else if (key === TARGET_ID) envelope.targetIds.push(readTargetId(reader))
      else if (key === PAYLOAD) envelope.payload = reader.bytes()
      else if (key === COPY) envelope.copy = readUint(reader)
      else if (key === INCARNATION) envelope.incarnation = readUint(reader)
      else if (key === COUNTER) envelope.counter = readUint(reader)
      else if (key === NONCE) envelope.nonce = reader.bytes()
      else reader.skipType(key & 7)
    }
  } catch (cause) {
    throw new BadEnvelopeError(`bad envelope: ${errorText(cause)}`, { cause })
  }
  if (envelope.channel === '') throw new BadEnvelopeError('bad envelope: it names no channel')
  return envelope
}

function readTargetId(reader: Reader): Uint8Array {
  const id = reader.bytes()
  if (id.length !== MEMBER_ID_BYTES) throw new RangeError(`a target id has ${id.length} bytes`)
  return id
}
