import { toString } from 'uint8arrays/to-string'
import { errorText } from '../../base/errors.js'
import type { NodeEvent } from '../../codec/event.js'
import { copyValue } from '../../codec/value.js'
import { CONTROL_FIELDS, type Rpc, type RpcInit } from '../gossip/rpc.js'
import { bytesKey } from '../names.js'
import type { IdentifyFrame, KadFrame, KadPeer } from './libp2p-protocols.js'
import { decodeFrame, type BuiltInProtocol, type FrameFormat } from './protocols.js'

export const FRAME_PARTS = ['subscriptions', 'messages', ...CONTROL_FIELDS] as const
/** One of the lists that a gossip frame can hold. */
export type FramePart = (typeof FRAME_PARTS)[number]

/** The parts of a gossip frame that are not empty. */
export function partsOf(rpc: RpcInit): FramePart[] {
  const lists = { subscriptions: rpc.subscriptions, messages: rpc.messages, ...rpc.control }
  return FRAME_PARTS.filter((part) => (lists[part]?.length ?? 0) > 0)
}

/** What stands for a gossip frame's type in the trace, such as `gossip:ihave+graft`. */
export function gossipType(frame: RpcInit | Uint8Array): string {
  return `gossip:${frame instanceof Uint8Array ? 'bytes' : partsOf(frame).join('+') || 'empty'}`
}

export type FrameSummary = Pick<NodeEvent, 'type' | 'data'>
/** The node that has a binary peer id. */
type NameOf = (peerId: Uint8Array) => string

/** The trace holds what a frame up to this size decodes to, and else only its first bytes. */
const DECODED_BYTES_MAX = 64 * 1024
const FIRST_BYTES = 256
const NAMES_KEPT = 4096

export const firstBytes = (bytes: Uint8Array): Uint8Array =>
  new Uint8Array(bytes.subarray(0, FIRST_BYTES))

/** Leaves out the fields that hold nothing. */
function filled(fields: object): object {
  const isEmpty = (value: unknown): boolean =>
    value === undefined || (Array.isArray(value) && value.length === 0)
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isEmpty(value)))
}

/** Names stand for peer ids. Keys, signatures and addresses would only fill the trace. */
const SUMMARIES: Record<BuiltInProtocol, (frame: never, nameOf: NameOf) => FrameSummary> = {
  gossipsub(rpc: Rpc, nameOf) {
    const messages = rpc.messages.map(({ topic, from, seqno, data }) =>
      filled({ topic, from: from && nameOf(from), seqno, data }),
    )
    const data = filled({ subscriptions: rpc.subscriptions, messages, ...rpc.control })
    return { type: gossipType(rpc), data }
  },
  identify({ agentVersion, protocolVersion, protocols }: IdentifyFrame) {
    return { type: 'identify', data: filled({ agentVersion, protocolVersion, protocols }) }
  },
  kad({ type, key, record, closer, providers }: KadFrame, nameOf) {
    const names = (peers: KadPeer[]): string[] =>
      peers.map(({ id }: Partial<KadPeer>) => (id ? nameOf(id) : ''))
    const data = filled({
      key,
      value: record?.value,
      closer: names(closer),
      providers: names(providers),
    })
    return { type, data }
  },
  ping: () => ({ type: 'ping' }),
}

/** Returns the function that says what the trace keeps of a frame. It shares no bytes with it. */
export function frameSummaries(
  nameOfPeerId: (peerId: string) => string,
): (format: FrameFormat, bytes: Uint8Array) => FrameSummary {
  const names = new Map<string, string>()
  const nameOf: NameOf = (id) => {
    const key = bytesKey(id)
    const known = names.get(key)
    if (known !== undefined) return known
    // No peer id is longer, and base58 takes quadratic time.
    const name = nameOfPeerId(toString(id.subarray(0, 64), 'base58btc'))
    if (names.size < NAMES_KEPT) names.set(key, name)
    return name
  }
  return (format, original) => {
    if (!format.decode && !format.builtIn) return { data: firstBytes(original) }
    const { frame, error } = decodeFrame(format, new Uint8Array(original))
    if (error)
      return { type: 'malformed', data: { error: errorText(error), bytes: firstBytes(original) } }
    const summary = format.builtIn ? SUMMARIES[format.builtIn](frame as never, nameOf) : own(frame)
    const whole = original.length <= DECODED_BYTES_MAX && 'data' in summary
    return whole || format.builtIn === 'ping' ? summary : { ...summary, data: firstBytes(original) }
  }
}

/** What a scenario's decoder returned. A value that a trace cannot hold is left out. */
function own(frame: unknown): FrameSummary {
  const given = (frame as { type?: unknown } | null | undefined)?.type
  const type = typeof given === 'string' || typeof given === 'number' ? String(given) : undefined
  try {
    return { type, data: copyValue(frame) }
  } catch {
    return { type }
  }
}
