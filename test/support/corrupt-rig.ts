import { onTestFinished } from 'vitest'
import { z } from 'zod'
import { startAttack } from '../../src/attacker/attack-session.js'
import { defineMessages } from '../../src/codec/codec.js'
import { bytes, signed } from '../../src/codec/fields.js'
import { createCorruptNetwork } from '../../src/corrupt/corrupt-network.js'
import { realScheduler, ScopedClock } from '../../src/engine/clock.js'
import { createKeyring, deriveKeyPair } from '../../src/engine/keys.js'
import { Members } from '../../src/engine/members.js'
import { createRandom } from '../../src/engine/random.js'
import { createSigning } from '../../src/engine/signing.js'
import { HonestNetwork } from '../../src/network/honest-network.js'

export const chat = {
  messages: defineMessages({
    note: { code: 1, schema: z.object({ text: z.string() }) },
    vote: { code: 2, schema: signed({ round: z.number() }) },
    blob: { code: 3, schema: z.object({ data: bytes() }) },
    order: { code: 4, schema: z.object({}) },
  }),
  channels: {
    main: { messages: { note: {}, vote: {}, blob: { via: 'unicast' } } },
    orders: { messages: { order: { from: ['boss'] } } },
  },
}

export const note = (text) => ({ type: 'note', text })

/** Hands envelopes straight to the other receivers, a microtask later. */
function directUnderlay(receivers, self) {
  const carry = (target, packet) =>
    queueMicrotask(() => {
      const validation = receivers.get(target).validate({ ...packet, origin: self })
      if (validation.verdict === 'accept') validation.deliver()
    })
  return {
    attach: (receiver) => void receivers.set(self, receiver),
    subscribe() {},
    unsubscribe() {},
    unicast: (target, envelope) => void carry(target, { envelope, transport: 'unicast' }),
    publish(channel, envelope, targets = [...receivers.keys()]) {
      for (const target of targets) carry(target, { envelope, transport: 'gossip', channel })
    },
  }
}

/** Networks with no engines: a test sends on their conduits, and reads what their processors got. */
export function createRig({
  protocol = chat,
  roles = { a: 'peer', b: 'peer', c: 'peer', d: 'peer' },
  corrupt = ['a', 'b'],
  link = 'direct',
  options = { misbehavior: false },
} = {}) {
  const network = { id: 'rig', test: true }
  const names = Object.keys(roles)
  const members = new Members(
    names.map((name) => ({ name, role: roles[name], publicKey: deriveKeyPair(name).publicKey })),
  )
  const events = []
  const errors = []
  const lost = []
  const cleanups = []
  const onError = (error) => void errors.push(error)
  const clock = new ScopedClock(realScheduler(), onError)
  const receivers = new Map()
  const nodes = {}
  onTestFinished(async () => {
    for (const cleanup of cleanups.reverse()) await cleanup()
    clock.stop()
  })

  function initOf(self) {
    const keyring = createKeyring(deriveKeyPair(self).privateKey)
    const codec = protocol.messages
    return {
      network,
      protocol,
      members,
      self,
      clock,
      options,
      onError,
      underlay: directUnderlay(receivers, self),
      random: createRandom(self),
      signing: createSigning({ networkId: network.id, self, codec, members, keyring }),
      emit: (event) => void events.push({ node: self, ...event }),
      onAttackerLost: (error) => void lost.push(error),
    }
  }

  function boot(self, changes = {}) {
    const init = { ...initOf(self), ...changes }
    const honest = !corrupt.includes(self)
    const net = honest ? new HonestNetwork(init) : createCorruptNetwork(init)
    const node = (nodes[self] = { net, got: [], onMessage: undefined, ...init.signing })
    for (const [channel, definition] of Object.entries(protocol.channels)) {
      if (definition.roles && !definition.roles.includes(roles[self])) continue
      node[channel] = net.register(channel, (message, delivery) => {
        node.got.push({ ...message, ...delivery })
        return node.onMessage?.(message)
      })
    }
    cleanups.push(() => net.stop())
    return node
  }

  async function endpoint(target) {
    if (link === 'direct') return { direct: target }
    if (!target.serverAddress) await target.serve({ token: 'sesame' })
    return { address: target.serverAddress, token: 'sesame' }
  }

  async function attack(attacker, endpoints = undefined) {
    if (!endpoints) {
      endpoints = {}
      for (const name of corrupt) endpoints[name] = await endpoint(nodes[name].net)
    }
    const session = await startAttack({
      attacker,
      protocol,
      members,
      clock,
      onError,
      endpoints: new Map(Object.entries(endpoints)),
      random: createRandom('attacker'),
      emit: (event) => void events.push(event),
    })
    cleanups.push(() => session.stop())
    return session
  }

  for (const name of names) boot(name)
  return {
    nodes,
    members,
    events,
    errors,
    lost,
    cleanups,
    initOf,
    boot,
    endpoint,
    attack,
    texts: (name) => nodes[name].got.map(({ text }) => text),
    actions: () => events.filter(({ kind }) => kind === 'attack').map(({ data }) => data),
    drops: (label) => events.filter((event) => event.kind === 'drop' && event.label === label),
  }
}
