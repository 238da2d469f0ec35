// Turncoat's side of the socket benchmarks: two nodes with default options, a process each.
import { setTimeout as sleep } from 'node:timers/promises'
import { bytes, defineMessages, z } from 'turncoat'
import { createCorruptLibP2PNode, createCorruptNetwork } from 'turncoat/node'
import { createLibP2PNode, startAttack } from 'turncoat/node'
import { realScheduler, ScopedClock } from '../../dist/network/clock.js'
import { HonestNetwork } from '../../dist/network/honest-network.js'
import { createKeyPair, createKeyring, deriveKeyPair } from '../../dist/network/keys.js'
import { Members } from '../../dist/network/members.js'
import { createRandom } from '../../dist/network/random.js'
import { createSigning } from '../../dist/network/signing.js'
import { inChild } from './child.js'
import { createInbox, note } from './notes.js'

const network = { id: 'bench', test: true }
const messages = defineMessages({ note: { code: 1, schema: z.object({ data: bytes() }) } })
const protocol = { messages, channels: { notes: {} } }
const members = new Members(
  ['sender', 'receiver'].map((name) => {
    return { name, role: 'peer', publicKey: deriveKeyPair(name).publicKey }
  }),
)

function onError(error) {
  process.nextTick(() => {
    throw error
  })
}

function emit({ kind, label }) {
  if (kind === 'drop') onError(new Error(`a message was dropped: ${label}`))
}

function common(name) {
  const clock = new ScopedClock(realScheduler(), onError)
  return { network, protocol, members, clock, emit, onError, random: createRandom(name) }
}

export async function node(self, { corrupt, router }) {
  const init = { ...common(self), self, options: { router } }
  const keys = createKeyPair()
  const underlay = await (corrupt ? createCorruptLibP2PNode : createLibP2PNode)({
    ...init,
    ...keys,
  })
  const keyring = createKeyring(deriveKeyPair(self).privateKey)
  const signing = createSigning({ networkId: network.id, self, codec: messages, members, keyring })
  const net = corrupt
    ? createCorruptNetwork({ ...init, signing, underlay, node: underlay })
    : new HonestNetwork({ ...init, underlay })
  const inbox = createInbox()
  const conduit = net.register('notes', ({ data }) => inbox.take(data))
  const { address } = underlay
  return {
    ...inbox.methods,
    info: () => ({ instance: self, member: self, networkKey: keys.publicKey, address }),
    async join(peers) {
      underlay.setPeers(peers)
      await underlay.ready({ timeout: '2m' })
    },
    async serve() {
      await net.serve()
      return net.serverAddress
    },
    async send(count, method, gapMs) {
      for (let number = 0; number < count; number++) {
        const message = { type: 'note', data: note(number) }
        await (method === 'publish'
          ? conduit.publish(message)
          : conduit.unicast(message, 'receiver'))
        if (gapMs) await sleep(gapMs)
      }
    },
  }
}

export async function attacker(address) {
  let handled = 0
  const pass = (event) => {
    handled++
    event.pass()
  }
  const session = await startAttack({
    ...common('attacker'),
    attacker: (attack) => attack.onEgress('note', pass),
    endpoints: new Map([['sender', { address }]]),
  })
  session.start()
  return { handled: () => handled }
}

/** With `attacked`, the sender is corrupt, and a third process passes on all that it sends. */
export async function turncoatPair({ attacked = false, router } = {}) {
  const nodes = await Promise.all([
    inChild(import.meta.url, 'node', 'sender', { router, corrupt: attacked }),
    inChild(import.meta.url, 'node', 'receiver', { router }),
  ])
  const peers = await Promise.all(nodes.map((each) => each.info()))
  await Promise.all(nodes.map((each) => each.join(peers)))
  const [sender, receiver] = nodes
  if (!attacked) return { sender, receiver }
  const attacker = await inChild(import.meta.url, 'attacker', await sender.serve())
  return { sender, receiver, attacker }
}
