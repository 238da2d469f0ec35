import type { Logger } from 'pino'
import { createLibP2PNode, type NodeOptions } from 'turncoat/node'
import { onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineMessages } from '../../src/codec/codec.js'
import { bytes } from '../../src/codec/fields.js'
import { realScheduler, ScopedClock } from '../../src/engine/clock.js'
import { createKeyPair, deriveKeyPair } from '../../src/engine/keys.js'
import { instanceName, Members } from '../../src/engine/members.js'
import { createRandom } from '../../src/engine/random.js'
import { HonestNetwork } from '../../src/network/honest-network.js'
import { LinkGate } from '../../src/network/outbound/link-gate.js'

export const NETWORK_ID = 'p2p-test'
export const TOPIC = `chat/${NETWORK_ID}`

export const protocol = {
  messages: defineMessages({
    note: { code: 1, schema: z.object({ n: z.number(), filler: bytes().optional() }) },
  }),
  channels: {
    chat: {},
    once: { duplicates: 'payload' },
    council: { roles: ['elder'] },
  },
} as const

export const note = (n: number, size?: number) =>
  size === undefined ? { type: 'note', n } : { type: 'note', n, filler: new Uint8Array(size) }

export const range = (count: number) => Array.from({ length: count }, (_, n) => n)

export interface Spec {
  role?: string
  ejected?: boolean
  twin?: boolean
  options?: NodeOptions
  signedGossip?: boolean
  listen?: string
  logger?: Logger
}

/** Real nodes on loopback, each under an honest network. They stop when the test ends. */
export async function createCluster(specs: string[] | Record<string, Spec>, common: Spec = {}) {
  const table: Record<string, Spec> = Array.isArray(specs)
    ? Object.fromEntries(specs.map((name) => [name, {}]))
    : specs
  const members = new Members(
    Object.entries(table).map(([name, { role = 'peer', ejected }]) => {
      return { name, role, ejected, publicKey: deriveKeyPair(name).publicKey }
    }),
  )
  const errors = []
  const started = []

  async function start(self: string, copy = 0, keys = createKeyPair(), incarnation = 0) {
    const spec = { ...common, ...table[self] }
    const options = { ...common.options, ...table[self].options }
    const events = []
    const emit = (event) => void events.push(event)
    const clock = new ScopedClock(realScheduler(), (error) => errors.push(error))
    const gate = new LinkGate(emit)
    const network = { id: NETWORK_ID, signedGossip: spec.signedGossip }
    const random = createRandom(`${self}/${copy}/${incarnation}`)
    const init = { network, protocol, members, self, copy, options, clock, random, emit }
    const node = await createLibP2PNode({
      ...init,
      ...keys,
      gate,
      listen: spec.listen,
      logger: spec.logger,
    })
    const onError = (error) => errors.push(error)
    const net = new HonestNetwork({ ...init, incarnation, underlay: node, onError })
    const [got, origins, failures] = [[], [], []]
    const register = (channel: string) =>
      net.register(
        channel,
        (message, { origin }) => {
          got.push(message.n)
          origins.push(origin)
        },
        { onSendFailure: (failure) => void failures.push(failure) },
      )
    const instance = instanceName(self, copy)
    const handle = {
      node,
      net,
      gate,
      events,
      got,
      origins,
      failures,
      keys,
      self,
      copy,
      incarnation,
      info: { instance, member: self, networkKey: keys.publicKey, address: node.address },
      chat: register('chat'),
      once: register('once'),
      council: members.get(self).role === 'elder' ? register('council') : undefined,
      seen: (kind: string, label: string) =>
        events.filter((event) => event.kind === kind && event.label === label),
      neighbours: () =>
        node
          .connections()
          .map(({ peer }) => peer)
          .sort(),
      async stop() {
        net.stop()
        await node.stop()
        clock.stop()
      },
    }
    started.push(handle)
    return handle
  }

  onTestFinished(async () => {
    await Promise.all(started.map((handle) => handle.stop()))
    if (errors.length > 0) throw errors[0]
  })
  const nodes: Record<string, Awaited<ReturnType<typeof start>>> = {}
  for (const [name, { twin }] of Object.entries(table)) {
    nodes[name] = await start(name)
    if (twin) nodes[instanceName(name, 1)] = await start(name, 1)
  }
  const all = () => Object.values(nodes)
  const introduce = () => {
    const peers = all().map(({ info }) => info)
    for (const { node } of all()) node.setPeers(peers)
  }
  const ready = () => Promise.all(all().map(({ node }) => node.ready({ timeout: '180s' })))
  return {
    nodes,
    introduce,
    ready,
    /** Starts a stopped node again, with its key and on a new port. */
    async restart(name: string) {
      const { self, copy, keys, incarnation } = nodes[name]
      nodes[name] = await start(self, copy, keys, incarnation + 1)
      introduce()
      return nodes[name]
    },
  }
}

export async function startCluster(...args: Parameters<typeof createCluster>) {
  const cluster = await createCluster(...args)
  cluster.introduce()
  await cluster.ready()
  return cluster
}
