import { expect, test } from 'vitest'
import { sha256 } from '../../../src/base/hash.js'
import { Members } from '../../../src/engine/members.js'
import type { Topology } from '../../../src/p2p/options.js'
import { peerTable } from '../../../src/p2p/peers/peer-table.js'
import { neighboursOf } from '../../../src/p2p/peers/topology.js'

function network(count: number) {
  const names = Array.from({ length: count }, (_, n) => `n${n}`)
  const members = new Members(names.map((name) => ({ name, role: 'r', publicKey: sha256(name) })))
  const infos = names.map((name) => ({ instance: name, member: name, networkKey: sha256(name) }))
  return { names, members, infos }
}

/** Each link as `dialler>listener`, after checking that its two ends agree. */
function links(topology: Topology, count: number, networkId = 'net'): string[] {
  const { names, members, infos } = network(count)
  const table = peerTable(infos, members)
  const of = (name: string) => neighboursOf(name, topology, table, networkId)
  return names.flatMap((name) =>
    [...of(name)].flatMap(([other, dials]) => {
      expect(of(other).get(name)).toBe(!dials)
      return dials ? `${name}>${other}` : []
    }),
  )
}

test.each([
  ['line', 'n0>n1 n1>n2 n2>n3'],
  ['ring', 'n0>n1 n1>n2 n2>n3 n3>n0'],
  ['star', 'n1>n0 n2>n0 n3>n0'],
  ['full-mesh', 'n0>n1 n0>n3 n1>n2 n2>n0 n2>n3 n3>n1'],
  [{ kind: 'star', hub: 'n2' }, 'n0>n2 n1>n2 n3>n2'],
  [{ kind: 'dials', dials: { n3: ['n0', 'n3'] } }, 'n3>n0'],
  [(name, all) => (name === 'n1' ? all : []), 'n1>n0 n1>n2 n1>n3'],
])('the topology %j', (topology, expected) => {
  expect(links(topology, 4).join(' ')).toBe(expected)
})

test('a ring of one node has no link', () => {
  expect(links('ring', 1)).toEqual([])
})

test('a random topology has its degree, and follows from the network id or its seed', () => {
  const topology = { kind: 'random', degree: 6 } as const
  const made = links(topology, 100)
  expect(made.length).toBeGreaterThanOrEqual(297)
  expect(made.length).toBeLessThanOrEqual(300)
  expect(links({ ...topology }, 100)).toEqual(made)
  expect(links(topology, 100, 'other')).not.toEqual(made)
  expect(links({ ...topology, seed: 'net' }, 100, 'other')).toEqual(made)
  expect(links(topology, 4)).toHaveLength(6)
})

test('nodes share the index of one array of peers, until it changes', () => {
  const { members, infos } = network(3)
  const table = peerTable(infos, members)
  expect(peerTable(infos, members)).toBe(table)
  infos[1] = { ...infos[1], address: '/ip4/127.0.0.1/tcp/1' }
  expect(peerTable(infos, members).get('n1').address).toBe('/ip4/127.0.0.1/tcp/1')
  expect(() => peerTable([infos[0], infos[0]], members)).toThrow(/share a name or a key/)
})
