import type { PeerInfo } from '../../p2p/libp2p-node.js'
import type { Plan } from '../../scenario/plan.js'

/** The peers of an engine. Applications speak protocols of their own, on a network of their own. */
export function withoutApps(peers: readonly PeerInfo[], { instances }: Plan): readonly PeerInfo[] {
  // Nodes that are given the same array share one table of it.
  if (instances.every(({ app }) => app === undefined)) return peers
  const apps = new Set(instances.filter(({ app }) => app !== undefined).map(({ name }) => name))
  return peers.filter(({ instance }) => !apps.has(instance))
}
