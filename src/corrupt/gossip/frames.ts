import { concat } from 'uint8arrays/concat'
import { sha256 } from '../../base/hash.js'
import type { RpcMessage } from '../../p2p/gossip/rpc.js'

// The attacker's side reads and writes frames too, and knows libp2p only through this file.
export type { FrameDirection } from '../../p2p/libp2p-node.js'
export { gossipMessageId } from '../../p2p/gossip/message-ids.js'
export { topicName } from '../../p2p/names.js'
export { CONTROL_FIELDS, decodeRpc, encodeRpc, tryDecodeRpc } from '../../p2p/gossip/rpc.js'
export type { Rpc, RpcInit, RpcMessage } from '../../p2p/gossip/rpc.js'
export type { PeerScore } from '../../p2p/scoring/score-options.js'
export { FRAME_PARTS, gossipType, partsOf, type FramePart } from '../../p2p/tap/frame-summary.js'

export const FRAME_DIRECTIONS = ['inbound', 'outbound'] as const

/** The id that js-libp2p's routers give a message by default: key and `seqno`, or a hash of `data`. */
export function stockMessageId({ from, seqno, key, data }: RpcMessage): Uint8Array {
  // A short key stands in the peer id itself, after the two bytes of an identity multihash.
  if (from && seqno) return concat([key ?? from.subarray(2), seqno])
  return new Uint8Array(sha256(data ?? ''))
}
