import './polyfill.js'
import { ConfigError } from '../base/errors.js'
import type { LibP2PNode, LibP2PNodeInit } from './libp2p-node.js'

/** Starts a node that listens, and dials nobody until `setPeers`. The first call loads libp2p. */
export async function createLibP2PNode(init: LibP2PNodeInit): Promise<LibP2PNode> {
  if (init.privateKey.length !== 32) {
    throw new ConfigError(`the network key of ${init.self} does not have 32 bytes`)
  }
  const { startHonestNode } = await import('./honest-node.js')
  return startHonestNode(init)
}
