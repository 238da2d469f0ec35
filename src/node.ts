import './p2p/polyfill.js'

export { createLibP2PNode } from './p2p/create-node.js'
export { BadFrameError, DialError, ListenError, NodeStoppedError } from './p2p/errors.js'
export type {
  ConnectionInfo,
  GossipTap,
  LibP2PNode,
  LibP2PNodeInit,
  PeerInfo,
  ReadyOptions,
} from './p2p/libp2p-node.js'
export type { NodeOptions, P2POptions, Topology } from './p2p/options.js'
export type { PeerScore, ScoringOptions } from './p2p/score-options.js'
