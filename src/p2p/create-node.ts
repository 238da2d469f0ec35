import './polyfill.js'
import { initCheck } from '../network/check-init.js'
import type { LibP2PNode, LibP2PNodeInit } from './libp2p-node.js'

const checkInit = initCheck('a libp2p node', 'privateKey', 'clock', 'random', 'emit')

/**
 * Starts a node that listens, and dials nobody until `setPeers`. The first call loads libp2p.
 *
 * @example
 * ```ts
 * import { defineMessages } from 'turncoat'
 * import { createKeyPair, createLibP2PNode, createNodeInit, Members } from 'turncoat/node'
 *
 * const { privateKey, publicKey } = createKeyPair()
 * const init = createNodeInit({
 *   network: { id: 'demo' },
 *   protocol: { messages: defineMessages({}), channels: { main: {} } },
 *   members: new Members([{ name: 'a', role: 'peer', publicKey }]),
 *   self: 'a',
 *   privateKey,
 * })
 * const node = await createLibP2PNode({ ...init, options: { topology: 'ring' } })
 * console.log(node.address)
 * await node.stop()
 * ```
 */
export async function createLibP2PNode(init: LibP2PNodeInit): Promise<LibP2PNode> {
  if (!(init as Partial<LibP2PNodeInit> | undefined)?.gate) checkInit(init)
  const { startHonestNode } = await import('./honest-node.js')
  return startHonestNode(init)
}
