import { pino } from 'pino'
import { describe, expect, test } from 'vitest'
import { encodeEnvelope } from '../../../src/codec/envelope.js'
import { createKeyPair } from '../../../src/engine/keys.js'
import { createRandom } from '../../../src/engine/random.js'
import { decodeRpc, encodeRpc, type RpcInit } from '../../../src/p2p/gossip/rpc.js'
import { peerIdBytes } from '../../../src/p2p/names.js'
import {
  createCluster,
  NETWORK_ID,
  note,
  protocol,
  range,
  startCluster,
  TOPIC,
} from '../../support/p2p-cluster.js'
import { eventually } from '../../support/waiting.js'

const random = createRandom('defences')
const ids = (count: number) => range(count).map(() => random.bytes(16))
const FAST = { heartbeat: 50 }

/** `liar` sends raw frames to `victim`. `friend` shows that honest traffic still arrives. */
async function arena(options = {}) {
  const topology = { kind: 'star', hub: 'victim' } as const
  const { nodes } = await startCluster(['victim', 'liar', 'friend'], {
    options: { topology, overlay: FAST, ...options },
  })
  const { victim, liar, friend } = nodes
  let counter = 1_000_000
  const envelope = (n: number) => {
    const payload = protocol.messages.encode(note(n))
    const fields = { copy: 0, incarnation: 0, counter: counter++ }
    return encodeEnvelope({ channel: 'chat', targetIds: [], payload, ...fields })
  }
  return {
    ...nodes,
    envelope,
    signed: (n: number) => liar.node.signMessage(TOPIC, envelope(n)),
    send: (rpc: RpcInit) => expect(liar.node.tap.send('victim', encodeRpc(rpc))).toBe(true),
    standing: () => victim.node.scores().liar,
    /** The liar's messages are ignored, while the friend's arrive. */
    async expectCutOff() {
      await eventually(async () => {
        await liar.chat.publish(note(-1))
        expect(victim.seen('defence', 'graylist')).toMatchObject([{ peer: 'liar' }])
      })
      await friend.chat.publish(note(-2))
      await eventually(() => expect(victim.got).toContain(-2))
      await eventually(() => expect(victim.node.meshes().chat).toEqual(['friend']))
      expect(victim.node.scores().friend.score).toBe(0)
    },
  }
}

describe.each(['chainsafe', 'libp2p'])('under the %s router', (router) => {
  test.each(['graft', 'prune', 'ihave'])('%s spam is graylisted', async (kind) => {
    const { send, standing, expectCutOff } = await arena({ router })
    for (const n of range(40)) {
      const topics = [[`unknown/${NETWORK_ID}`], ['//'], ['chat/other'], range(20).map(() => TOPIC)]
      const entries = topics[n % 4].map((topicID) => ({ topicID, messageIDs: [] }))
      send({ control: { [kind]: entries } })
    }
    await expectCutOff()
    expect(standing().stats.application).toBeLessThan(-80)
  })

  test('messages with a bad or missing signature count against the peer that sent them', async () => {
    const { victim, liar, send, signed, standing, expectCutOff } = await arena({
      router,
      inspector: false,
    })
    const authors = [createKeyPair(), liar.keys, victim.keys].map((k) => peerIdBytes(k.publicKey))
    for (const from of [...authors, undefined]) {
      for (const signature of [new Uint8Array(64), undefined]) {
        send({ messages: range(5).map((n) => ({ ...signed(n), from, signature })) })
      }
    }
    await expectCutOff()
    expect(victim.got.filter((n) => n >= 0)).toEqual([])
    const counted = victim.seen('drop', 'bad-signature').length
    expect(counted + 5 * victim.seen('drop', 'graylisted').length).toBeGreaterThanOrEqual(40)
    expect(standing().stats.channels.chat.invalidMessageDeliveries).toBeGreaterThan(8)
  })

  test('a forgery cannot pass as a copy of a message that was checked', async () => {
    const { victim, send, signed, envelope } = await arena({ router })
    const genuine = signed(1)
    send({ messages: [genuine] })
    await eventually(() => expect(victim.got).toEqual([1]))
    send({ messages: [genuine, { ...genuine, data: envelope(2) }, signed(3)] })
    await eventually(() => expect(victim.got).toEqual([1, 3]))
    expect(victim.seen('drop', 'bad-signature')).toHaveLength(1)
  })

  test('broken promises are tolerated at first, and then graylisted', async () => {
    const overlay = { ...FAST, iwantFollowup: 20 }
    const scoring = { params: { behaviourPenaltyDecay: 0.9999 } }
    const { victim, liar, send, standing, expectCutOff } = await arena({ router, overlay, scoring })
    const promise = async (count: number) => {
      const before = standing().stats.behaviourPenalty
      for (let sent = 0; sent < count; sent++)
        send({ control: { ihave: [{ topicID: TOPIC, messageIDs: ids(3) }] } })
      await eventually(() =>
        expect(standing().stats.behaviourPenalty - before).toBeGreaterThan(count - 0.5),
      )
    }
    await promise(5)
    expect(standing().score).toBe(0)
    await liar.chat.publish(note(1))
    await eventually(() => expect(victim.got).toEqual([1]))
    await promise(5)
    await expectCutOff()
  })

  test('a limit of 100 ids takes effect at 101, and blames nobody', async () => {
    const inspector = { maxMessageIds: 100 }
    const { victim, liar, send } = await arena({
      router,
      inspector,
      overlay: { iwantFollowup: '1h' },
    })
    const asked = []
    liar.node.tap.intercept((_peer, direction, frame) => {
      const iwant = direction === 'inbound' ? (decodeRpc(frame).control?.iwant ?? []) : []
      asked.push(...iwant.flatMap(({ messageIDs }) => messageIDs))
      return frame
    })
    send({ control: { ihave: [{ topicID: TOPIC, messageIDs: ids(101) }] } })
    await liar.chat.publish(note(1))
    await eventually(() => expect([asked.length, victim.got]).toEqual([100, [1]]))
    expect(victim.seen('drop', 'frame-limit')).toMatchObject([{ peer: 'liar', value: 1 }])
    expect(victim.seen('defence', 'inspect')).toEqual([])
  })
})

test('without the inspector, or without scoring, spam costs nothing', async () => {
  for (const off of [{ inspector: false }, { scoring: false }]) {
    const { victim, liar, send, standing } = await arena(off)
    for (let sent = 0; sent < 40; sent++) send({ control: { graft: [{ topicID: 'nonsense' }] } })
    await liar.chat.publish(note(1))
    await eventually(() => expect(victim.got).toEqual([1]))
    expect(victim.seen('drop', 'subscription-filter')).toHaveLength(40)
    expect(standing().score).toBe(0)
  }
})

test('IHAVE from a peer that never subscribed reaches the victim, frame for frame', async () => {
  const { victim, liar, send } = await arena({ overlay: { iwantFollowup: '1h' } })
  liar.chat.close()
  await eventually(() => expect(victim.node.subscribers('chat')).toEqual(['friend']))
  const arrived = []
  victim.node.tap.intercept((peer, direction, frame) => {
    if (peer === 'liar' && direction === 'inbound')
      arrived.push(...(decodeRpc(Buffer.from(frame)).control?.ihave ?? []))
    return frame
  })
  const sent = range(10).map(() => ({
    topicID: TOPIC,
    messageIDs: ids(5).map((id) => Buffer.from(id)),
  }))
  for (const entry of sent) send({ control: { ihave: [entry] } })
  await eventually(() => expect(arrived).toEqual(sent))
})

test("reconnecting clears the router's counters, but not the application score", async () => {
  const { victim, liar, send, signed, standing } = await arena()
  send({
    messages: [{ ...signed(1), signature: undefined }],
    control: { graft: [{ topicID: '' }] },
  })
  await eventually(() => expect(victim.seen('drop', 'bad-signature')).toHaveLength(1))
  expect(standing().stats.channels.chat.invalidMessageDeliveries).toBeGreaterThan(0)
  liar.node.disconnect('victim')
  await eventually(() => expect(victim.neighbours()).toEqual(['friend']))
  await liar.node.connect('victim')
  await eventually(() => expect(standing()).toBeDefined())
  expect(standing().stats.channels.chat?.invalidMessageDeliveries ?? 0).toBe(0)
  expect(standing().stats.application).toBeLessThan(0)
})

test('violations get a member banned and cut off, and a second ban lasts', async () => {
  const misbehavior = { heartbeat: 20, banThreshold: 2000, decay: [100, 1e-6] }
  const { victim, liar } = await arena({ misbehavior })
  const offend = (bans: number) =>
    eventually(async () => {
      for (const bytes of ids(20)) await liar.node.unicast('victim', bytes.fill(0xff))
      expect(victim.seen('defence', 'ban').length).toBeGreaterThanOrEqual(bans)
    })
  await offend(1)
  await eventually(() => expect(victim.seen('defence', 'unban')).toHaveLength(1))
  await offend(2)
  const refusals = victim.seen('defence', 'gate').length
  await eventually(() => expect(victim.seen('defence', 'gate').length).toBeGreaterThan(refusals))
  expect(victim.neighbours()).toEqual(['friend'])
  expect(victim.seen('defence', 'unban')).toHaveLength(1)
})

test('honest nodes keep each other, and only each other, among a malicious majority', async () => {
  const liars = range(6).map((n) => `liar-${n}`)
  const table = Object.fromEntries(liars.map((name) => [name, { role: 'suspect' }]))
  const scoring = { application: { roles: { suspect: -5, peer: 100 } } }
  const topology = { kind: 'dials', dials: { a: ['b', ...liars], b: liars } } as const
  const { a, b } = (
    await startCluster(
      { a: { options: { scoring } }, b: { options: { scoring } }, ...table },
      { options: { topology } },
    )
  ).nodes
  expect([a.node.meshes().chat, b.node.meshes().chat]).toEqual([['b'], ['a']])
  await a.chat.publish(note(1))
  await eventually(() => expect(b.got).toEqual([1]))
})

test('a silent mesh peer loses a little on each topic, and replays earn it nothing', async () => {
  const quiet = {
    meshMessageDeliveriesWeight: -0.0005,
    meshMessageDeliveriesThreshold: 100,
    meshMessageDeliveriesCap: 1000,
    meshMessageDeliveriesDecay: 0.999999,
    meshMessageDeliveriesActivation: 1000,
    meshMessageDeliveriesWindow: 0,
  }
  // No heartbeat comes to prune it, so the penalty stays to be read.
  const { victim, send, signed, standing } = await arena({
    overlay: { heartbeat: '1h' },
    scoring: { channels: { chat: quiet, once: quiet } },
  })
  await eventually(() => expect(standing().score).toBeCloseTo(-10))
  const messages = range(50).map(signed)
  send({ messages })
  await eventually(() => expect(victim.got).toEqual(range(50)))
  // Within the delivery window the routers credit one more copy, even from the same peer.
  const deliveredAtMs = Date.now()
  await eventually(() => expect(Date.now()).toBeGreaterThan(deliveredAtMs))
  send({ messages })
  send({ messages: [signed(50)] })
  await eventually(() => expect(victim.got).toEqual(range(51)))
  expect(standing().stats.channels.chat.meshMessageDeliveries).toBeCloseTo(51, 1)
  expect(standing().score).toBeCloseTo(-5 - 0.0005 * 49 ** 2, 2)
})

test('an unsigned node in a signed network has its messages counted as rejections', async () => {
  const { a, b } = (await startCluster({ a: { signedGossip: false }, b: {} })).nodes
  for (const n of range(3)) await a.chat.publish(note(n))
  await b.chat.publish(note(3))
  await eventually(() => expect(b.seen('drop', 'bad-signature')).toHaveLength(3))
  await eventually(() => expect(a.seen('drop', 'bad-signature')).toHaveLength(1))
  expect([a.got, b.got]).toEqual([[], []])
})

test.each([true, false])('with subscriptionFilter %s, an outsider joins a channel', async (on) => {
  const { nodes } = await startCluster(
    { a: { role: 'elder' }, spy: {} },
    { options: { subscriptionFilter: on } },
  )
  nodes.spy.node.subscribe('council')
  const graft = [{ topicID: `council/${NETWORK_ID}` }]
  nodes.spy.node.tap.send('a', encodeRpc({ control: { graft } }))
  await nodes.spy.chat.publish(note(1))
  await eventually(() => expect(nodes.a.got).toEqual([1]))
  expect(nodes.a.node.subscribers('council')).toEqual(on ? [] : ['spy'])
  const findings = nodes.a.seen('defence', 'inspect').map(({ data }) => data)
  expect([...new Set(findings)]).toEqual(on ? ['forbidden-subscription'] : [])
  expect(nodes.a.node.meshes().council).toEqual(on ? [] : ['spy'])
})

test('the application score follows role, reports and their decay', async () => {
  const scoring = { application: { roles: { elder: 100 } } }
  const misbehavior = { heartbeat: 20, decay: [8640] }
  const { a } = (
    await startCluster({ a: {}, b: { role: 'elder' } }, { options: { scoring, misbehavior } })
  ).nodes
  expect(a.node.scores().b.score).toBe(100)
  a.chat.reportMisbehavior({ origin: 'b', reason: 'stale', weight: 50 })
  expect(a.node.scores().b.score).toBe(-50)
  await eventually(() => expect(a.node.scores().b.score).toBe(100))
})

test('peers that share an address pay P6 once loopback is off the whitelist', async () => {
  const params = { IPColocationFactorWhitelist: [], IPColocationFactorThreshold: 1 }
  const options = { topology: 'star', scoring: { params } } as const
  const { hub } = (await startCluster(['hub', 'a', 'b', 'c'], { options })).nodes
  expect(hub.node.scores().a).toMatchObject({ score: -20, stats: { colocated: [3] } })
})

test('a node is ready beside a peer that it graylists from the start', async () => {
  const scoring = { application: { roles: { suspect: -100 } } }
  const { a } = (await startCluster({ a: { options: { scoring } }, b: { role: 'suspect' } })).nodes
  expect(a.seen('defence', 'graylist')).toMatchObject([{ peer: 'b', value: -100 }])
  expect(a.node.subscribers('chat')).toEqual([])
})

describe('the gater', () => {
  test('cuts a disallowed member off at once, and lets it back', async () => {
    const { a, b } = (await startCluster(['a', 'b'])).nodes
    b.net.setDisallowed('a', true)
    expect(b.neighbours()).toEqual([])
    await b.chat.unicast(note(0), 'a')
    expect(b.failures[0].error.message).toMatch(/a is banned/)
    await eventually(() => expect(b.seen('defence', 'gate')[0]).toMatchObject({ data: 'banned' }))
    b.net.setDisallowed('a', false)
    await eventually(() => expect(a.node.subscribers('chat')).toEqual(['b']))
    await a.chat.publish(note(1))
    await eventually(() => expect(b.got).toEqual([1]))
  })

  test('refuses strangers and ejected members', async () => {
    const { nodes } = await createCluster({ a: {}, gone: { ejected: true }, stranger: {} })
    const { a, gone, stranger } = nodes
    a.node.setPeers([a.info, gone.info])
    for (const { node } of [gone, stranger]) {
      node.setPeers([a.info, gone.info, stranger.info])
      await node.connect('a').catch(() => undefined)
    }
    const refusals = () =>
      new Set(a.seen('defence', 'gate').map(({ peer, data }) => `${peer} ${data}`))
    await eventually(() =>
      expect(refusals()).toEqual(new Set(['gone ejected', `${stranger.node.peerId} unknown`])),
    )
    expect(a.seen('sample', 'connected')).toEqual([])
  })

  test('applies the filters for dialling and for secured connections', async () => {
    const gater = {
      dial: (_peer, self) => self.instance !== 'a',
      secured: (peer, self) => `${self.instance}-${peer.instance}` !== 'b-c',
    }
    const { a, b, c } = (await startCluster(['a', 'b', 'c'], { options: { gater } })).nodes
    expect(a.node.connections().map(({ direction }) => direction)).toEqual(['inbound', 'inbound'])
    await expect(b.node.connect('c')).rejects.toThrow('b cannot reach c: it is filtered')
    await c.node.connect('b').catch(() => undefined)
    await eventually(() => expect(b.seen('defence', 'gate')[0]).toMatchObject({ peer: 'c' }))
    expect(b.neighbours()).toEqual(['a'])
  })
})

test('a node that refuses to relay still delivers', async () => {
  const { a, b, c } = (await startCluster(['a', 'b', 'c'], { options: { topology: 'line' } })).nodes
  b.node.setRelayFilter(() => false)
  await a.chat.publish(note(1))
  await eventually(() => expect(b.got).toEqual([1]))
  b.node.setRelayFilter(undefined)
  await a.chat.publish(note(2))
  await eventually(() => expect(c.got).toEqual([2]))
})

test('metrics, logs and samples show what a node saw', async () => {
  const lines = []
  const logger = pino({}, { write: (line) => lines.push(JSON.parse(line)) })
  const options = { metricsPort: 0, sampleInterval: 10, sampleStats: true }
  const { a, b } = (await startCluster({ a: { options, logger }, b: {} })).nodes
  await b.chat.publish(note(1))
  b.node.tap.send('a', Uint8Array.of(0xff))
  await eventually(() => expect([a.got, a.seen('defence', 'inspect').length]).toEqual([[1], 1]))

  const page = await (await fetch(a.node.metricsUrl)).text()
  expect(page).toContain('turncoat_messages_total{verdict="accept",node="a"} 1')
  expect(page).toContain('turncoat_drops_total{reason="malformed-frame",node="a"} 1')
  expect(page).toMatch(/turncoat_peer_score\{peer="b",node="a"\} -\d/)
  expect((await fetch(new URL('/', a.node.metricsUrl))).status).toBe(404)
  expect(b.node.metricsUrl).toBeUndefined()
  expect(lines).toContainEqual(
    expect.objectContaining({ component: 'p2p', defence: 'inspect', peer: 'b' }),
  )
  await eventually(() => expect(a.seen('sample', 'scores').at(-1)?.data.b).toBeLessThan(0))
  expect(a.seen('sample', 'score-stats').at(-1).data.b.stats.application).toBeLessThan(0)
  const invalid = b.node.signMessage(TOPIC, Uint8Array.of(1))
  b.node.tap.send('a', encodeRpc({ messages: [invalid] }))
  await eventually(() => expect(a.seen('sample', 'rejected')).toMatchObject([{ peer: 'b' }]))
  b.node.tap.send('a', encodeRpc({ messages: [invalid] }))
  await eventually(() => expect(a.seen('sample', 'duplicates')).toMatchObject([{ value: 1 }]))
  expect(a.seen('sample', 'score-params')).toMatchObject([
    { data: { channels: { chat: { topicWeight: 1 } }, thresholds: { graylistThreshold: -80 } } },
  ])
  expect(Object.keys(a.seen('sample', 'mesh').at(-1).data)).toEqual(['chat', 'once'])
})
