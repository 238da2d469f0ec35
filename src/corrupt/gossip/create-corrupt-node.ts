import type { Wire } from '../../engine/protocol.js'
import { createLibP2PNode } from '../../p2p/create-node.js'
import type { LibP2PNodeInit } from '../../p2p/libp2p-node.js'
import { HostTap } from '../../p2p/tap/host-tap.js'
import { requireTestNetwork } from '../errors.js'
import { corruptLibP2PNode, type CorruptLibP2PNode } from './corrupt-node.js'

/** The honest factory's options. The protocol's messages are for the accept-all validator. */
export interface CorruptLibP2PNodeInit extends LibP2PNodeInit {
  readonly protocol: Wire
}

/** Like `createLibP2PNode`, for the underlay of a corrupt network. It rejects outside a test network. */
export async function createCorruptLibP2PNode(
  init: CorruptLibP2PNodeInit,
): Promise<CorruptLibP2PNode> {
  // Before the honest node is made, so that nothing listens.
  requireTestNetwork(init.network, `the corrupt libp2p node of ${init.self}`)
  const tap = new HostTap(init)
  return corruptLibP2PNode(await createLibP2PNode({ ...init, host: tap.host }), init, tap)
}
