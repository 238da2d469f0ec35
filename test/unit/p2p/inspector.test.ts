import fc from 'fast-check'
import { expect, test } from 'vitest'
import { deriveKeyPair } from '../../../src/engine/keys.js'
import { Members } from '../../../src/engine/members.js'
import { createContext } from '../../../src/p2p/context.js'
import { Inspector } from '../../../src/p2p/gossip/inspector.js'
import { encodeRpc } from '../../../src/p2p/gossip/rpc.js'
import { peerIdBytes } from '../../../src/p2p/names.js'
import { peerTable } from '../../../src/p2p/peers/peer-table.js'
import { damaged, rpcs } from '../../support/arbitraries.js'

const TOPIC = 'chat/net'
const keyOf = (name: string) => deriveKeyPair(name).publicKey
const times = <T>(count: number, make: (n: number) => T) =>
  Array.from({ length: count }, (_, n) => make(n))
const id = (n: number) => Buffer.from(`id-${n}`)

function setUp(options = {}) {
  const names = ['self', 'peer', 'gone']
  const members = new Members(
    names.map((name) => ({ name, role: 'r', publicKey: keyOf(name), ejected: name === 'gone' })),
  )
  const events = []
  const context = createContext({
    network: { id: 'net' },
    members,
    self: 'self',
    options,
    protocol: { channels: { chat: {}, council: { roles: ['elder'] } } },
    emit: (event) => events.push(event),
  })
  const infos = names.map((name) => ({ instance: name, member: name, networkKey: keyOf(name) }))
  context.peers = peerTable(infos, members)
  const penalised = []
  const inspector = new Inspector(context, (peer) => penalised.push(peer.instance))
  return {
    inspector,
    events,
    penalised,
    inspect: (frame: Uint8Array) => inspector.inspect(context.peers.get('peer'), frame),
    findings: () => events.filter(({ kind }) => kind === 'defence').map(({ data }) => data),
  }
}

const control = (kind: string, count: number, topicID: string) => ({
  control: { [kind]: times(count, () => ({ topicID })) },
})
const by = (author: string, topic = TOPIC) => ({
  messages: [{ topic, from: peerIdBytes(keyOf(author)) }],
})
const ihave = (messageIDs) => ({ control: { ihave: [{ topicID: TOPIC, messageIDs }] } })
const iwant = (messageIDs) => ({ control: { iwant: [{ messageIDs }] } })
const subscribe = (topic: string) => ({ subscriptions: [{ topic, subscribe: true }] })

// Each row: a finding, the largest frame that is tolerated, and one that is not.
test.each([
  ...['graft', 'prune', 'ihave'].flatMap((kind) => [
    ...['unknown/net', '//', 'chat/other', ''].map((topic) => [
      `${kind}-invalid-topic`,
      control(kind, 1, TOPIC),
      control(kind, 1, topic),
    ]),
    [`${kind}-duplicate-topic`, control(kind, 11, TOPIC), control(kind, 12, TOPIC)],
  ]),
  ['ihave-duplicate-id', ihave(times(101, () => id(0))), ihave(times(102, () => id(0)))],
  ['iwant-duplicate-id', iwant(times(101, () => id(0))), iwant(times(102, () => id(0)))],
  ['iwant-unknown-id', iwant(times(1500, id)), iwant(times(1501, id))],
  ['publish-invalid', by('peer'), by('stranger')],
  ['publish-invalid', by('self'), by('gone')],
  ['publish-invalid', by('peer'), by('peer', 'chat/other')],
  ['subscription-invalid-topic', subscribe(TOPIC), subscribe('chat/other')],
  ['forbidden-subscription', subscribe(TOPIC), subscribe('council/net')],
  ['forbidden-subscription', control('graft', 1, TOPIC), control('graft', 1, 'council/net')],
])('finds %s (%#)', (finding, tolerated, refused) => {
  const { inspector, inspect, findings, penalised } = setUp()
  for (const known of times(1000, id)) inspector.remember(known)
  inspect(encodeRpc(tolerated))
  expect(findings()).toEqual([])
  inspect(encodeRpc(refused))
  expect([findings(), penalised]).toEqual([[finding], ['peer']])

  const off = setUp({ inspector: false })
  off.inspect(encodeRpc(refused))
  expect([off.findings(), off.penalised]).toEqual([[], []])
})

test("the user's subscription filter refuses without blame", () => {
  const { inspect, findings } = setUp({ subscriptionFilter: (_, channel) => channel !== 'chat' })
  expect(inspect(encodeRpc(subscribe(TOPIC))).subscriptions).toEqual([])
  expect(findings()).toEqual([])
})

test('damaged frames are counted or kept within limits, and the next good one passes', () => {
  const { inspect, events } = setUp({ inspector: { maxEntries: 2, maxMessages: 1 } })
  const frames = damaged(rpcs(fc.constantFrom(TOPIC, 'other', '__proto__')).map(encodeRpc))
  const outcomes = { read: 0, refused: 0 }
  const property = fc.property(frames, (frame) => {
    events.length = 0
    const rpc = inspect(frame)
    outcomes[rpc ? 'read' : 'refused']++
    if (rpc) {
      const lists = [rpc.subscriptions, ...Object.values(rpc.control ?? {})]
      expect(Math.max(...lists.map(({ length }) => length))).toBeLessThanOrEqual(2)
      expect(rpc.messages.length).toBeLessThanOrEqual(1)
    } else expect(events[0]).toEqual({ kind: 'drop', label: 'malformed-frame', peer: 'peer' })
    expect(inspect(encodeRpc(by('peer'))).messages).toHaveLength(1)
  })
  fc.assert(property, { seed: 3, numRuns: 1000 })
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(100)
})
