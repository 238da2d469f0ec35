import type { RpcInit } from '../p2p/rpc.js'

// The attacker's side reads and writes frames too, and knows libp2p only through this file.
export type { FrameDirection } from '../p2p/libp2p-node.js'
export { gossipMessageId, topicName } from '../p2p/names.js'
export { decodeRpc, encodeRpc, type Rpc, type RpcInit, type RpcMessage } from '../p2p/rpc.js'
export type { PeerScore } from '../p2p/score-options.js'

const CONTROL_PARTS = ['ihave', 'iwant', 'graft', 'prune', 'idontwant'] as const
export const FRAME_PARTS = ['subscriptions', 'messages', ...CONTROL_PARTS] as const
export type FramePart = (typeof FRAME_PARTS)[number]

/** The parts of a frame that are not empty. */
export function partsOf(rpc: RpcInit): FramePart[] {
  const lists = { subscriptions: rpc.subscriptions, messages: rpc.messages, ...rpc.control }
  return FRAME_PARTS.filter((part) => (lists[part]?.length ?? 0) > 0)
}
