/**
 * The parts of a node, honest and corrupt, for a harness of your own. A node is a network on top of
 * a libp2p node.
 *
 * @example
 * ```ts
 * import { defineMessages } from 'turncoat'
 * import { createKeyPair, createLibP2PNode, createNodeInit } from 'turncoat/node'
 * import { HonestNetwork, Members } from 'turncoat/node'
 *
 * const { privateKey, publicKey } = createKeyPair()
 * const init = createNodeInit({
 *   network: { id: 'demo' },
 *   protocol: { messages: defineMessages({}), channels: { main: {} } },
 *   members: new Members([{ name: 'a', role: 'peer', publicKey }]),
 *   self: 'a',
 *   privateKey,
 * })
 * const underlay = await createLibP2PNode(init)
 * new HonestNetwork({ ...init, underlay }).register('main', (message) => console.log(message))
 * ```
 *
 * @module turncoat/node
 */
import './p2p/polyfill.js'

// What every node is made from
export type { EventSink, NodeEvent } from './codec/event.js'
export type { Underlay } from './network/underlay.js'
export { HonestNetwork } from './network/honest-network.js'
export { createKeyPair, type KeyPair } from './engine/keys.js'
export { Members, type MemberInit } from './engine/members.js'
export type { NetworkInit } from './network/network-init.js'
export { createNodeInit, type NodeIdentity, type NodeInit } from './network/node-init.js'
export type { NetworkIdentity } from './network/options.js'

// The honest libp2p node
export { createLibP2PNode } from './p2p/create-node.js'
export { DialError, ListenError, NodeStoppedError } from './p2p/errors.js'
export type {
  ConnectionInfo,
  LibP2PNode,
  LibP2PNodeInit,
  PeerInfo,
  ReadyOptions,
} from './p2p/libp2p-node.js'
export type { NodeOptions, Topology } from './p2p/options.js'
export type { PeerScore, ScoringOptions } from './p2p/scoring/score-options.js'

// The corrupt side
export type { Corruptible } from './corrupt/link/attacker-port.js'
export type { CorruptInit, ServeOptions } from './corrupt/link/port.js'
export {
  CorruptConduitFactory,
  CorruptibleConduitFactory,
} from './corrupt/corrupt-conduit-factory.js'
export type { EgressController } from './corrupt/corrupt-conduit-factory.js'
export { createCorruptNetwork } from './corrupt/corrupt-network.js'
export type { CorruptNetwork, CorruptNetworkInit } from './corrupt/corrupt-network.js'
export { acceptAllTopicValidator, type CorruptLibP2PNode } from './corrupt/gossip/corrupt-node.js'
export { createCorruptProcessor, type IngressController } from './corrupt/corrupt-processor.js'
export {
  createCorruptLibP2PNode,
  type CorruptLibP2PNodeInit,
} from './corrupt/gossip/create-corrupt-node.js'
export { InvalidDictationError, NotATestNetworkError, RegistrationError } from './corrupt/errors.js'
export type { Outbound } from './network/outbound/conduit.js'

// The attacker's side, for nodes that no runner starts
export { startAttack, type AttackInit, type AttackSession } from './attacker/attack-session.js'
export type { AttackerEndpoint, RemoteEndpoint } from './attacker/link/endpoint.js'

// A corrupt peer for an application with its own topics and payloads
export { startCorruptPeer } from './attacker/gossip/corrupt-peer.js'
export type { CorruptPeer, PeerFrameEvent, RawMessage } from './attacker/gossip/corrupt-peer.js'
export type { CorruptPeerOptions } from './corrupt/gossip/guest-options.js'
export type { PeerFrameFilter, PeerRefusal, PeerWaitOptions } from './attacker/gossip/peer.js'
