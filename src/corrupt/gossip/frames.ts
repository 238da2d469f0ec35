import { CONTROL_FIELDS, type RpcInit } from '../../p2p/gossip/rpc.js'

// The attacker's side reads and writes frames too, and knows libp2p only through this file.
export type { FrameDirection } from '../../p2p/libp2p-node.js'
export { gossipMessageId, topicName } from '../../p2p/names.js'
export { CONTROL_FIELDS, decodeRpc, encodeRpc, tryDecodeRpc } from '../../p2p/gossip/rpc.js'
export type { Rpc, RpcInit, RpcMessage } from '../../p2p/gossip/rpc.js'
export type { PeerScore } from '../../p2p/scoring/score-options.js'

export const FRAME_DIRECTIONS = ['inbound', 'outbound'] as const
export const FRAME_PARTS = ['subscriptions', 'messages', ...CONTROL_FIELDS] as const
/** One of the lists that a frame can hold. */
export type FramePart = (typeof FRAME_PARTS)[number]

/** The parts of a frame that are not empty. */
export function partsOf(rpc: RpcInit): FramePart[] {
  const lists = { subscriptions: rpc.subscriptions, messages: rpc.messages, ...rpc.control }
  return FRAME_PARTS.filter((part) => (lists[part]?.length ?? 0) > 0)
}
