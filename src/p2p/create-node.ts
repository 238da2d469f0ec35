import './polyfill.js'
import { initCheck } from '../network/check-init.js'
import type { LibP2PNode, LibP2PNodeInit } from './libp2p-node.js'

const checkInit = initCheck('a libp2p node', 'privateKey', 'clock', 'random', 'emit')

/**
 * Starts a node that listens, and dials nobody until `setPeers`. The first call loads libp2p.
 *
 * @example
 * ```ts
 * import { createLibP2PNode, type LibP2PNodeInit } from 'turncoat/node'
 *
 * declare const init: LibP2PNodeInit // from createNodeInit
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
