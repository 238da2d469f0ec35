import { describe, expect, test } from 'vitest'
import { decodeRpc } from '../../../src/p2p/gossip/rpc.js'
import { createCluster, note, range, startCluster } from '../../support/p2p-cluster.js'
import { eventually } from '../../support/waiting.js'

const MIB = 1024 * 1024
const ROUTERS = ['chainsafe', 'libp2p'] as const
const MUXERS = { yamux: '/yamux/1.0.0', mplex: '/mplex/6.7.0' } as const

describe.each(ROUTERS)('the %s router', (router) => {
  test.each(Object.keys(MUXERS))('relays gossip and carries unicasts over %s', async (muxer) => {
    const options = { router, muxer, topology: 'line' } as const
    const { a, b, c } = (await startCluster(['a', 'b', 'c'], { options })).nodes
    await a.chat.publish(note(0))
    await eventually(() => expect([b.got, c.got]).toEqual([[0], [0]]))
    expect(c.origins).toEqual(['a'])
    expect(a.neighbours()).toEqual(['b'])

    for (const n of range(2000)) await a.chat.unicast(note(n + 1), 'c')
    await a.chat.unicast(note(2001, 9 * 1024 * 1024), 'c')
    await eventually(() => expect(c.got.length).toBe(2002))
    expect(c.got).toEqual(range(2002))
    expect(b.got).toEqual([0])
    // A connection made for unicast does not change the overlay.
    expect(a.node.connections()).toEqual([
      { peer: 'b', direction: 'outbound', muxer: MUXERS[muxer], gossip: true },
      { peer: 'c', direction: 'outbound', muxer: MUXERS[muxer], gossip: false },
    ])
  })

  test('delivers ten equal unsigned messages, or one where payloads tell duplicates', async () => {
    const { a, b } = (await startCluster(['a', 'b'], { options: { router }, signedGossip: false }))
      .nodes
    for (let sent = 0; sent < 10; sent++) await a.chat.publish(note(1))
    await eventually(() => expect(b.got).toHaveLength(10))
    for (let sent = 0; sent < 10; sent++) await a.once.publish(note(2))
    await eventually(() => expect(b.seen('drop', 'duplicate')).toHaveLength(9))
    expect(b.got.slice(10)).toEqual([2])
    expect(new Set(b.origins)).toEqual(new Set([null]))
  })
})

test('the two routers gossip with each other', async () => {
  const { a, b } = (await startCluster({ a: {}, b: { options: { router: 'libp2p' } } })).nodes
  await a.chat.publish(note(1))
  await b.chat.publish(note(2))
  await eventually(() => expect([a.got, b.got]).toEqual([[2], [1]]))
})

test('thirty nodes on loopback dial one hub together, and all connect', async () => {
  const leaves = range(30).map((n) => `leaf-${n}`)
  const { nodes } = await startCluster(['hub', ...leaves], { options: { topology: 'star' } })
  expect(nodes.hub.neighbours()).toEqual(leaves.toSorted())
  for (const leaf of leaves) expect(nodes[leaf].neighbours()).toEqual(['hub'])
  // Loopback is one address, which would otherwise cost each of them -5 * 20 * 20.
  expect(Object.values(nodes.hub.node.scores()).map(({ score }) => score)).toEqual(
    leaves.map(() => 0),
  )
  await nodes.hub.chat.publish(note(1))
  await eventually(() => expect(leaves.filter((leaf) => nodes[leaf].got.length === 0)).toEqual([]))
})

test('a publish made before any subscriber is known waits for one', async () => {
  const cluster = await createCluster(['a', 'b'], {
    options: { overlay: { publishTimeout: '2m' } },
  })
  await cluster.nodes.a.chat.publish(note(1))
  cluster.introduce()
  await eventually(() => expect(cluster.nodes.b.got).toEqual([1]))
})

test('a publish that finds no subscriber fails, naming the node and the topic', async () => {
  const options = { overlay: { publishTimeout: 20 } }
  const { a } = (await startCluster({ a: { role: 'elder' }, b: {} }, { options })).nodes
  await a.council.publish(note(1))
  await eventually(() => expect(a.failures).toHaveLength(1))
  expect(a.failures[0].error.message).toMatch(/a cannot publish on the topic "council\/p2p-test"/)
})

// With no advertising, only the relay's mesh can carry the message.
test.each(ROUTERS)(
  'a message sent the moment a line is ready passes the %s relay',
  async (router) => {
    const options = { router, topology: 'line', overlay: { historyGossip: 0 } } as const
    for (const n of range(50)) {
      const { nodes } = await startCluster(['a', 'b', 'c'], { options })
      await nodes.a.chat.publish(note(n))
      await eventually(() => expect(nodes.c.got).toEqual([n]))
      await Promise.all(Object.values(nodes).map((node) => node.stop()))
    }
  },
)

test.each(ROUTERS)(
  '%s nodes outside every mesh get messages by IHAVE and IWANT',
  async (router) => {
    const overlay = { D: 0, Dhi: 0, heartbeat: 100, historyLength: 500, historyGossip: 400 }
    const options = { router, topology: 'line', overlay, maxGossipBytes: 4096 } as const
    const { a, c } = (await startCluster(['a', 'b', 'c'], { options })).nodes
    // Together they are more than one frame holds, and a router answers an IWANT with one frame.
    for (const n of range(10)) await a.chat.publish(note(n, 2000))
    await eventually(() => expect(c.got.toSorted()).toEqual(range(10)))
    expect(c.node.meshes().chat).toEqual([])
    expect(c.seen('defence', 'inspect')).toEqual([])
  },
)

test.each([MIB, 4 * MIB])(
  'gossip of %i bytes passes, and one byte more is refused',
  async (limit) => {
    const { a, b } = (await startCluster(['a', 'b'], { options: { maxGossipBytes: limit } })).nodes
    const refusal = await a.chat.publish(note(0, limit)).catch((error) => error)
    const largest = 2 * limit - Number(/takes (\d+) bytes/.exec(refusal.message)[1])
    await a.chat.publish(note(1, largest))
    await expect(a.chat.publish(note(2, largest + 1))).rejects.toThrow(/maxGossipBytes/)
    await a.chat.publish(note(3))
    await eventually(() => expect(b.got).toEqual([1, 3]))
  },
)

test('a replay is stopped by the seen cache, and after that by the network', async () => {
  const overlay = { seenLifetime: 300, heartbeat: 50 }
  const { a, b } = (await startCluster(['a', 'b'], { options: { overlay } })).nodes
  let recorded: Uint8Array
  a.node.tap.intercept((_peer, _direction, frame) => {
    if (decodeRpc(frame).messages.length > 0) recorded ??= frame
    return frame
  })
  await a.chat.publish(note(1))
  await eventually(() => expect(recorded).toBeDefined())
  await eventually(() => {
    a.node.tap.send('b', recorded)
    expect(b.seen('drop', 'duplicate')).not.toEqual([])
  })
  expect(b.got).toEqual([1])
})

test('twins both get a unicast to their member', async () => {
  const { nodes } = await startCluster({ a: {}, b: { twin: true } })
  await nodes.a.chat.unicast(note(1), 'b')
  await nodes['b-twin'].chat.publish(note(2))
  await eventually(() => expect([nodes.b.got, nodes['b-twin'].got]).toEqual([[1], [1]]))
  await eventually(() => expect(nodes.a.origins).toEqual(['b']))
})
