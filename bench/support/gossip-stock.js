// The baseline of `sim-gossip`. It leaves out encryption, which nobody needs in memory.
import '../../dist/p2p/polyfill.js'
import assert from 'node:assert/strict'
import { yamux } from '@chainsafe/libp2p-yamux'
import { gossipsub } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import { memory } from '@libp2p/memory'
import { plaintext } from '@libp2p/plaintext'
import FakeTimers from '@sinonjs/fake-timers'
import { createLibp2p } from 'libp2p'
import { DELIVERIES, dials, GAP_MS, MESSAGES, NODES, publisherOf } from './gossip-load.js'
import { VIRTUAL_MS } from './gossip-load.js'
import { note } from './notes.js'
import { secondsOf } from './tools.js'

const TOPIC = 'notes'
const STEP_MS = 10
const START_MAX_MS = 60_000
// Deadlines are in real time, which here passes far faster than the virtual time that they are for.
const TIMEOUT_MS = 600_000

const createNode = (number) =>
  createLibp2p({
    addresses: { listen: [`/memory/peer-${number}`] },
    transports: [memory()],
    connectionEncrypters: [plaintext()],
    streamMuxers: [yamux()],
    connectionMonitor: { enabled: false },
    connectionManager: {
      maxIncomingPendingConnections: NODES,
      dialTimeout: TIMEOUT_MS,
      addressDialTimeout: TIMEOUT_MS,
      inboundUpgradeTimeout: TIMEOUT_MS,
      inboundStreamProtocolNegotiationTimeout: TIMEOUT_MS,
      outboundStreamProtocolNegotiationTimeout: TIMEOUT_MS,
    },
    services: {
      identify: identify({ timeout: TIMEOUT_MS }),
      pubsub: gossipsub({ globalSignaturePolicy: 'StrictNoSign' }),
    },
  })

async function simulate() {
  const toFake = ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date']
  const clock = FakeTimers.install({ now: Date.now(), toFake })
  // Not `tickAsync`, which would sleep for a real millisecond after every timer.
  const runUntil = async (done) => {
    while (!done()) {
      clock.tick(STEP_MS)
      await new Promise(setImmediate)
    }
  }

  const nodes = await Promise.all(dials.map((_, number) => createNode(number)))
  const routers = nodes.map((node) => node.services.pubsub)
  let delivered = 0
  for (const router of routers) {
    router.addEventListener('message', () => delivered++)
    router.subscribe(TOPIC)
  }
  const dial = (node, other) => nodes[node].dial(nodes[other].getMultiaddrs())
  dials.forEach((others, node) => others.forEach((other) => void dial(node, other)))
  const isMeshed = (router, node) =>
    router.getSubscribers(TOPIC).length >= dials[node].length &&
    router.getMeshPeers(TOPIC).length >= 4
  const giveUpMs = clock.now + START_MAX_MS
  await runUntil(() => routers.every(isMeshed) || assert.ok(clock.now < giveUpMs, 'no mesh'))

  for (let number = 0; number < MESSAGES; number++) {
    setTimeout(() => routers[publisherOf(number)].publish(TOPIC, note(number)), number * GAP_MS)
  }
  const endMs = clock.now + VIRTUAL_MS
  await runUntil(() => clock.now >= endMs)
  assert.equal(delivered, DELIVERIES)
}

export const run = () => secondsOf(simulate)
