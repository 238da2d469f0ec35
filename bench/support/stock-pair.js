// The baselines of `unicast` and `publish`: two stock libp2p nodes, a process each.
import '../../dist/p2p/polyfill.js'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { gossipsub } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { inChild } from './child.js'
import { createInbox, note } from './notes.js'

const PROTOCOL = '/notes/1'
const TOPIC = 'notes'
const IN_FLIGHT = 16
const PUBLISHES_PER_TURN = 64

async function stockNode(services) {
  const node = await createLibp2p({
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    // Its pings time out behind a backlog, and it then ends the connection.
    connectionMonitor: { enabled: false },
    services,
  })
  const inbox = createInbox()
  const methods = { ...inbox.methods, address: () => String(node.getMultiaddrs()[0]) }
  return { node, inbox, methods }
}

/** A new stream for each message. */
export async function streams() {
  const { node, inbox, methods } = await stockNode({})
  const receive = async (stream) => {
    const chunks = []
    for await (const chunk of stream) chunks.push(chunk.subarray())
    inbox.take(Buffer.concat(chunks))
    await stream.close()
  }
  await node.handle(PROTOCOL, receive, { maxInboundStreams: 1024, maxOutboundStreams: 1024 })
  let connection
  return {
    ...methods,
    async join(address) {
      if (address) connection = await node.dial(multiaddr(address))
    },
    async send(count) {
      let next = 0
      const lane = async () => {
        while (next < count) {
          const bytes = note(next++)
          const stream = await connection.newStream(PROTOCOL)
          stream.send(bytes)
          await stream.close()
        }
      }
      await Promise.all(Array.from({ length: IN_FLIGHT }, lane))
    },
  }
}

/** The router signs and verifies by default. */
export async function gossip() {
  const { node, inbox, methods } = await stockNode({ identify: identify(), pubsub: gossipsub() })
  const { pubsub } = node.services
  pubsub.addEventListener('message', ({ detail }) => inbox.take(detail.data))
  pubsub.subscribe(TOPIC)
  return {
    ...methods,
    async join(address) {
      if (address) await node.dial(multiaddr(address))
      while (pubsub.getMeshPeers(TOPIC).length === 0) await sleep(10)
    },
    async send(count) {
      for (let number = 0; number < count; number++) {
        await pubsub.publish(TOPIC, note(number))
        // Or nothing would leave until all are signed, and the receiver's core would stand idle.
        if (number % PUBLISHES_PER_TURN === 0) await nextTurn()
      }
    },
  }
}

export async function stockPair(kind) {
  const [sender, receiver] = await Promise.all([0, 1].map(() => inChild(import.meta.url, kind)))
  await Promise.all([sender.join(await receiver.address()), receiver.join()])
  return { sender, receiver }
}
