import { describe, expect, test } from 'vitest'
import { eventually, note, range, startCluster } from '../support/p2p-cluster.js'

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
    for (const _ of range(10)) await a.chat.publish(note(1))
    await eventually(() => expect(b.got).toHaveLength(10))
    for (const _ of range(10)) await a.once.publish(note(2))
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
