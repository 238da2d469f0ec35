import { errorText } from '../../base/errors.js'
import { LENGTH_DELIMITED, Reader, readString, tag, VARINT, Writer } from '../../codec/protobuf.js'
import { BadFrameError } from '../errors.js'
import { interned } from '../names.js'

/** A published message. `from`, `seqno` and `signature` are absent in an unsigned one. */
export interface RpcMessage {
  from?: Uint8Array
  data?: Uint8Array
  seqno?: Uint8Array
  topic: string
  signature?: Uint8Array
  key?: Uint8Array
}

/** The control part of a gossipsub frame. */
export interface RpcControl {
  ihave: { topicID: string; messageIDs: Uint8Array[] }[]
  iwant: { messageIDs: Uint8Array[] }[]
  graft: { topicID: string }[]
  /** `backoff` is in seconds. Peer exchange is left out: nodes dial only known members. */
  prune: { topicID: string; backoff?: number }[]
  idontwant: { messageIDs: Uint8Array[] }[]
}

/** One gossipsub frame, with the field names of the specification's protobuf. */
export interface Rpc {
  subscriptions: { subscribe: boolean; topic: string }[]
  messages: RpcMessage[]
  control?: RpcControl
}

/** An RPC to be encoded, in which whatever is empty may be left out. */
export interface RpcInit extends Partial<Omit<Rpc, 'control'>> {
  control?: Partial<RpcControl>
}

export interface RpcLimits {
  readonly maxEntries: number
  readonly maxMessageIds: number
  readonly maxMessages: number
}

const NO_LIMITS = { maxEntries: Infinity, maxMessageIds: Infinity, maxMessages: Infinity }
const MESSAGE_FIELDS = ['from', 'data', 'seqno', 'topic', 'signature', 'key'] as const
export const CONTROL_FIELDS = ['ihave', 'iwant', 'graft', 'prune', 'idontwant'] as const
const SUBSCRIBE = tag(1, VARINT)
const BACKOFF = tag(3, VARINT)

const field = (number: number): number => tag(number, LENGTH_DELIMITED)

function writeMessage(writer: Writer, message: RpcMessage): Writer {
  MESSAGE_FIELDS.forEach((name, index) => {
    const value = message[name]
    if (typeof value === 'string') writer.uint32(field(index + 1)).string(value)
    else if (value) writer.uint32(field(index + 1)).bytes(value)
  })
  return writer
}

/** The bytes that a message's signature covers. */
export function signedBytes({ from, data, seqno, topic }: RpcMessage): Uint8Array {
  const body = writeMessage(Writer.create(), { from, data, seqno, topic }).finish()
  return Buffer.concat([Buffer.from('libp2p-pubsub:'), body])
}

export interface ControlEntry {
  topicID?: string
  messageIDs?: Uint8Array[]
  backoff?: number
}

export function encodeRpc({ subscriptions = [], messages = [], control }: RpcInit): Uint8Array {
  const writer = Writer.create()
  for (const { subscribe, topic } of subscriptions) {
    writer.uint32(field(1)).fork().uint32(SUBSCRIBE).bool(subscribe)
    writer.uint32(field(2)).string(topic).ldelim()
  }
  for (const message of messages) writeMessage(writer.uint32(field(2)).fork(), message).ldelim()
  if (!control) return writer.finish()
  writer.uint32(field(3)).fork()
  CONTROL_FIELDS.forEach((kind, index) => {
    const entries: ControlEntry[] = control[kind] ?? []
    for (const { topicID, messageIDs = [], backoff } of entries) {
      writer.uint32(field(index + 1)).fork()
      if (topicID !== undefined) writer.uint32(field(1)).string(topicID)
      for (const id of messageIDs) writer.uint32(field(kind === 'ihave' ? 2 : 1)).bytes(id)
      if (backoff !== undefined) writer.uint32(BACKOFF).uint64(backoff)
      writer.ldelim()
    }
  })
  return writer.ldelim().finish()
}

const TOPIC_LENGTH_KEPT = 128
/** By length, the last ASCII topic that was read. */
const recentTopics: (string | undefined)[] = Array.from({ length: TOPIC_LENGTH_KEPT })

/** Nearly every frame names one of a few topics, and comparing costs less than a new string. */
function readTopic(reader: Reader): string {
  const { buf, pos } = reader
  const length = buf[pos] ?? 0
  const recent = recentTopics[length]
  if (recent !== undefined) {
    let same = 0
    while (same < length && recent.charCodeAt(same) === buf[pos + 1 + same]) same++
    if (same === length) {
      reader.skip(1 + length)
      return recent
    }
  }
  const topic = readString(reader)
  if (length >= TOPIC_LENGTH_KEPT || !/^[ -~]+$/.test(topic) || topic.length !== length)
    return topic
  return (recentTopics[length] = interned(topic))
}

/** Reads one frame, and steps over whatever is beyond the limits without building it. */
class RpcReader {
  skipped = 0
  readonly #reader: Reader
  readonly #limits: RpcLimits
  #ids: Partial<Record<keyof RpcControl, number>> | undefined

  constructor(frame: Uint8Array, limits: RpcLimits) {
    this.#reader = Reader.create(frame)
    this.#limits = limits
  }

  rpc(): Rpc {
    const reader = this.#reader
    const rpc: Rpc = { subscriptions: [], messages: [] }
    while (reader.pos < reader.len) {
      const key = reader.uint32()
      if (key === field(1)) {
        if (this.#fits(rpc.subscriptions.length, this.#limits.maxEntries)) {
          rpc.subscriptions.push(this.#subscription())
        }
      } else if (key === field(2)) {
        if (this.#fits(rpc.messages.length, this.#limits.maxMessages)) {
          rpc.messages.push(this.#message())
        }
      } else if (key === field(3)) {
        rpc.control ??= { ihave: [], iwant: [], graft: [], prune: [], idontwant: [] }
        this.#control(rpc.control)
      } else this.#skip(key)
    }
    return rpc
  }

  #subscription(): Rpc['subscriptions'][number] {
    const reader = this.#reader
    const subscription = { subscribe: false, topic: '' }
    for (const end = this.#end(); this.#before(end);) {
      const key = reader.uint32()
      if (key === SUBSCRIBE) subscription.subscribe = reader.bool()
      else if (key === field(2)) subscription.topic = readTopic(reader)
      else this.#skip(key)
    }
    return subscription
  }

  #message(): RpcMessage {
    const reader = this.#reader
    const message: RpcMessage = { topic: '' }
    for (const end = this.#end(); this.#before(end);) {
      const key = reader.uint32()
      const name = (key & 7) === LENGTH_DELIMITED ? MESSAGE_FIELDS[(key >>> 3) - 1] : undefined
      if (name === 'topic') message.topic = readTopic(reader)
      else if (name) message[name] = reader.bytes()
      else this.#skip(key)
    }
    return message
  }

  #control(control: RpcControl): void {
    for (const end = this.#end(); this.#before(end);) {
      const key = this.#reader.uint32()
      const kind = (key & 7) === LENGTH_DELIMITED ? CONTROL_FIELDS[(key >>> 3) - 1] : undefined
      if (!kind) this.#skip(key)
      else if (this.#fits(control[kind].length, this.#limits.maxEntries)) {
        const entries: ControlEntry[] = control[kind]
        entries.push(this.#entry(kind))
      }
    }
  }

  #entry(kind: keyof RpcControl): ControlEntry {
    const reader = this.#reader
    const ids = (this.#ids ??= {})
    const entry: ControlEntry = {}
    if (kind !== 'iwant' && kind !== 'idontwant') entry.topicID = ''
    if (kind !== 'graft' && kind !== 'prune') entry.messageIDs = []
    for (const end = this.#end(); this.#before(end);) {
      const key = reader.uint32()
      if (key === field(1) && entry.topicID !== undefined) entry.topicID = readTopic(reader)
      else if (key === field(kind === 'ihave' ? 2 : 1) && entry.messageIDs) {
        const count = ids[kind] ?? 0
        ids[kind] = count + 1
        if (this.#fits(count, this.#limits.maxMessageIds)) entry.messageIDs.push(reader.bytes())
      } else if (key === BACKOFF && kind === 'prune') entry.backoff = reader.uint32()
      else this.#skip(key)
    }
    return entry
  }

  #fits(count: number, limit: number): boolean {
    if (count < limit) return true
    this.#reader.skipType(LENGTH_DELIMITED)
    this.skipped++
    return false
  }

  #end(): number {
    const end = this.#reader.uint32() + this.#reader.pos
    if (end > this.#reader.len) throw new RangeError('a field is cut off')
    return end
  }

  #before(end: number): boolean {
    if (this.#reader.pos > end) throw new RangeError('a field runs past the one that holds it')
    return this.#reader.pos < end
  }

  #skip(key: number): void {
    // Groups nest, and gossipsub has none.
    if ((key & 7) === 3) throw new RangeError('a field is a group')
    this.#reader.skipType(key & 7)
  }
}

/** Like `decodeRpc`, but leaves out and counts what is beyond the limits. */
export function decodeLimitedRpc(
  frame: Uint8Array,
  limits: RpcLimits = NO_LIMITS,
): { rpc: Rpc; skipped: number } {
  try {
    const reader = new RpcReader(frame, limits)
    return { rpc: reader.rpc(), skipped: reader.skipped }
  } catch (cause) {
    throw new BadFrameError(`bad gossip frame: ${errorText(cause)}`, { cause })
  }
}

/** The bytes in the result are views of `frame`. Throws a `BadFrameError`. */
export function decodeRpc(frame: Uint8Array): Rpc {
  return decodeLimitedRpc(frame).rpc
}

/** Like `decodeRpc`, but gives nothing for a malformed frame. */
export function tryDecodeRpc(frame: Uint8Array): Rpc | undefined {
  try {
    return decodeRpc(frame)
  } catch {
    return undefined
  }
}
