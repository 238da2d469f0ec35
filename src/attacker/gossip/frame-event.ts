import { InvalidDictationError } from '../../corrupt/errors.js'
import { CONTROL_FIELDS, encodeRpc, FRAME_PARTS } from '../../corrupt/gossip/frames.js'
import { tryDecodeRpc } from '../../corrupt/gossip/frames.js'
import type { Rpc, RpcInit } from '../../corrupt/gossip/frames.js'
import type { FrameWatch } from '../../corrupt/link/link.js'
import { bytesOf, checkArgument, checkWords, namesOf } from '../check-dictation.js'
import { directionsOf } from '../frames.js'
import type { FrameFilter } from './gossip.js'

/** By part of a frame, the keys of its entries. */
const ENTRY_KEYS = {
  subscriptions: ['subscribe', 'topic'],
  messages: ['from', 'data', 'seqno', 'topic', 'signature', 'key'],
  ihave: ['topicID', 'messageIDs'],
  iwant: ['messageIDs'],
  graft: ['topicID'],
  prune: ['topicID', 'backoff'],
  idontwant: ['messageIDs'],
}

/** Bytes are copied. A misspelt key would leave its field out, and so is refused. */
export function frameBytes(frame: RpcInit | Uint8Array): Uint8Array {
  if (frame instanceof Uint8Array) return bytesOf('a frame', frame)
  checkArgument('a frame', frame, ['subscriptions', 'messages', 'control'])
  checkArgument("a frame's control", frame.control ?? {}, CONTROL_FIELDS)
  const lists = { subscriptions: frame.subscriptions, messages: frame.messages, ...frame.control }
  for (const part of FRAME_PARTS) {
    const entries: unknown = lists[part] ?? []
    if (!Array.isArray(entries)) throw new InvalidDictationError(`a frame's ${part} is a list`)
    for (const entry of entries as object[]) {
      checkArgument(`an entry of ${part}`, entry, ENTRY_KEYS[part])
    }
  }
  return encodeRpc(frame)
}

export function decodeGossip(bytes: Uint8Array): { frame: Rpc; malformed: boolean } {
  const frame = tryDecodeRpc(bytes)
  return { frame: frame ?? { subscriptions: [], messages: [] }, malformed: !frame }
}

/** What a filter asks of a node, given the names of its peers. */
export function watchOf(
  id: number,
  { direction, containing }: Pick<FrameFilter, 'direction' | 'containing'>,
  peers: string[],
): FrameWatch {
  const parts = namesOf('containing', containing)
  checkWords('part of a frame', parts, FRAME_PARTS)
  return { id, ...directionsOf(direction), peers, parts }
}
