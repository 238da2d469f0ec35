// Turncoat's side of the socket benchmarks: two nodes with default options, a process each.
import { setTimeout as sleep } from 'node:timers/promises'
import { bytes, defineMessages, z } from 'turncoat'
import { createCorruptLibP2PNode, createCorruptNetwork, createKeyPair } from 'turncoat/node'
import {
  createLibP2PNode,
  createNodeInit,
  HonestNetwork,
  Members,
  startAttack,
} from 'turncoat/node'
import { inChild } from './child.js'
import { createInbox, note } from './notes.js'

const network = { id: 'bench', test: true }
const messages = defineMessages({ note: { code: 1, schema: z.object({ data: bytes() }) } })
const protocol = { messages, channels: { notes: {} } }
const keysOf = (name) => createKeyPair(Buffer.alloc(32, name))
const members = new Members(
  ['sender', 'receiver'].map((name) => ({ name, role: 'peer', publicKey: keysOf(name).publicKey })),
)

function emit({ kind, label }) {
  if (kind !== 'drop') return
  process.nextTick(() => {
    throw new Error(`a message was dropped: ${label}`)
  })
}

const initOf = (self) =>
  createNodeInit({ network, protocol, members, self, privateKey: keysOf(self).privateKey, emit })

export async function node(self, { corrupt, router }) {
  const init = { ...initOf(self), options: { router } }
  const underlay = await (corrupt ? createCorruptLibP2PNode : createLibP2PNode)(init)
  const net = corrupt
    ? createCorruptNetwork({ ...init, underlay })
    : new HonestNetwork({ ...init, underlay })
  const inbox = createInbox()
  const conduit = net.register('notes', ({ data }) => inbox.take(data))
  const { address } = underlay
  return {
    ...inbox.methods,
    info: () => ({ instance: self, member: self, networkKey: keysOf(self).publicKey, address }),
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
    ...initOf('sender'),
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
