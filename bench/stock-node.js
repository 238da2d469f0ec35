// The baseline of the startup benchmark: one stock libp2p node, which connects and meshes.
import '../dist/p2p/polyfill.js'
import { once } from 'node:events'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { gossipsub } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'

const MESH_LOW = 4
const TIMEOUT_MS = 30_000

process.once('disconnect', () => process.exit())
const node = await createLibp2p({
  addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
  transports: [tcp()],
  connectionEncrypters: [noise()],
  streamMuxers: [yamux()],
  services: {
    identify: identify({ timeout: TIMEOUT_MS }),
    // All peers share one address, for which the default score would keep them out of the mesh.
    pubsub: gossipsub({ scoreParams: { IPColocationFactorWeight: 0 } }),
  },
  // The defaults take many nodes on one address for an abusive host, and give up on a busy machine.
  connectionMonitor: { enabled: false },
  connectionManager: {
    inboundConnectionThreshold: 100,
    maxIncomingPendingConnections: 100,
    dialTimeout: TIMEOUT_MS,
    addressDialTimeout: TIMEOUT_MS,
    inboundUpgradeTimeout: TIMEOUT_MS,
    inboundStreamProtocolNegotiationTimeout: TIMEOUT_MS,
    outboundStreamProtocolNegotiationTimeout: TIMEOUT_MS,
  },
})
const { pubsub } = node.services
pubsub.subscribe('notes')

const own = String(node.getMultiaddrs()[0])
process.send(own)
const [addresses] = await once(process, 'message')
const later = addresses.slice(addresses.indexOf(own) + 1)
await Promise.all(later.map((address) => node.dial(multiaddr(address))))

const timer = setInterval(() => {
  if (pubsub.getSubscribers('notes').length < addresses.length - 1) return
  if (pubsub.getMeshPeers('notes').length < MESH_LOW) return
  clearInterval(timer)
  process.send('meshed')
}, 10)
