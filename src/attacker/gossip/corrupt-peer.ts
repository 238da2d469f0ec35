import type { CorruptPeerOptions } from '../../corrupt/gossip/guest-options.js'
import type { CorruptPeer } from './peer.js'

export type * from './peer.js'

/**
 * Starts a gossipsub peer that listens, and talks to nobody until told. The first call loads libp2p.
 *
 * @example
 * ```ts
 * import { startCorruptPeer } from 'turncoat/node'
 *
 * export async function sendJunk(address: string): Promise<void> {
 *   await using peer = await startCorruptPeer({ test: true, topics: ['chat'] })
 *   await peer.connect(address)
 *   peer.publish({ topic: 'chat', data: Uint8Array.of(1, 2, 3) })
 * }
 * ```
 */
export async function startCorruptPeer(options: CorruptPeerOptions): Promise<CorruptPeer> {
  const { startRawPeer } = await import('./raw-peer.js')
  return startRawPeer(options)
}
