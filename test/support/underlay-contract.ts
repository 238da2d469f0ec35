import { bytes, defineMessages, z } from 'turncoat'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { encodeEnvelope } from '../../src/codec/envelope.js'
import { deriveKeyPair } from '../../src/engine/keys.js'
import { Members } from '../../src/engine/members.js'
import { createRandom } from '../../src/engine/random.js'
import { HonestNetwork } from '../../src/network/honest-network.js'
import { GOSSIP_OVERHEAD_BYTES } from '../../src/network/options.js'
import { until as waitUntil } from './waiting.js'

const ROLES = { a: 'boss', b: 'peer', c: 'peer', d: 'peer' }
const NAMES = Object.keys(ROLES)
const LIMITS = { gossip: 1024 * 1024, unicast: 10 * 1024 * 1024 }

const protocol = {
  messages: defineMessages({
    note: { code: 1, schema: z.object({ n: z.number(), filler: bytes().optional() }) },
    order: { code: 2, schema: z.object({ n: z.number() }) },
    secret: { code: 3, schema: z.object({ n: z.number() }) },
  }),
  channels: {
    main: { messages: { note: {}, order: { from: ['boss'] }, secret: { via: 'unicast' } } },
    echo: { loopback: true },
    once: { duplicates: 'payload' },
    spare: {},
    lounge: { roles: ['peer'] },
    fence: {},
  },
}

const members = new Members(
  NAMES.map((name) => ({ name, role: ROLES[name], publicKey: deriveKeyPair(name).publicKey })),
)
const note = (n, size?) => ({ type: 'note', n, ...(size && { filler: new Uint8Array(size) }) })
const range = (count) => Array.from({ length: count }, (_, n) => n)

/** The part of a network's init that is the same on every underlay. */
export interface Common {
  network: { id: string; signedGossip: boolean }
  protocol: typeof protocol
  members: Members
  roles: typeof ROLES
}

/** An underlay under test. */
export interface Medium {
  /** Calls `create` with an underlay and a clock for `init.self`. */
  connect(init, create: (parts: { underlay; clock }) => unknown): unknown
  /** Called once every network has registered its channels. */
  ready?(): Promise<unknown>
  /** Moves what is waiting, on an underlay where nothing moves by itself. */
  pump?(): unknown
  stop?(): unknown
}

/** Four honest networks on one medium, which the tests of the calling suite share. */
function useNodes(open: (common: Common) => Medium, signedGossip: boolean) {
  const common = { network: { id: 'contract', signedGossip }, protocol, members, roles: ROLES }
  const nodes = {}
  const errors = []
  let medium: Medium
  let fences = 0

  const until = (condition) =>
    waitUntil(async () => {
      await medium.pump?.()
      return condition()
    })

  async function start(self) {
    const node = { got: [], drops: [], fences: new Set() }
    const emit = ({ kind, label }) => void (kind === 'drop' && node.drops.push(label))
    const options = { misbehavior: false, scoring: false }
    const init = { ...common, self, options, emit, random: createRandom(self) }
    await medium.connect(init, ({ underlay, clock }) => {
      const onError = (error) => errors.push(error)
      node.underlay = underlay
      return (node.net = new HonestNetwork({ ...init, underlay, clock, onError }))
    })
    const { net } = node
    const listen = (channel) =>
      net.register(channel, ({ n }, delivery) => void node.got.push({ n, ...delivery }))
    for (const channel of ['main', 'echo', 'once', 'spare']) node[channel] = listen(channel)
    node.fence = net.register('fence', ({ n }) => void node.fences.add(n))
    return Object.assign(node, { listen })
  }

  /** Shows that something never arrives: what is sent after it, by both transports, has. */
  async function flush(from = 'a') {
    const others = NAMES.filter((name) => name !== from)
    const [gossip, unicast] = [++fences, ++fences]
    await nodes[from].fence.publish(note(gossip))
    for (const name of others) await nodes[from].fence.unicast(note(unicast), name)
    await until(() =>
      others.every((name) => [gossip, unicast].every((n) => nodes[name].fences.has(n))),
    )
  }

  beforeAll(async () => {
    medium = open(common)
    for (const name of NAMES) nodes[name] = await start(name)
    for (const name of ['b', 'c', 'd']) nodes[name].lounge = nodes[name].listen('lounge')
    await medium.ready?.()
  })
  afterEach(() => {
    for (const name of NAMES) Object.assign(nodes[name], { got: [], drops: [] })
    expect(errors.splice(0)).toEqual([])
  })
  afterAll(async () => {
    for (const { net } of Object.values(nodes)) net.stop()
    await medium.stop?.()
  })

  return {
    nodes,
    until,
    flush,
    /** The numbers that each node got, once `count` have arrived in all and no more are due. */
    async outcome(count, from = 'a') {
      await until(() => NAMES.flatMap((name) => nodes[name].got).length >= count)
      await flush(from)
      return Object.fromEntries(NAMES.map((name) => [name, nodes[name].got.map(({ n }) => n)]))
    },
    async settle(promise) {
      let settled = false
      void Promise.allSettled([promise]).then(() => (settled = true))
      await until(() => settled)
      return promise
    },
  }
}

let forged = 0

/** An envelope that no conduit has checked. Its twin's name keeps it out of the real counter. */
function envelopeOf(channel, payload) {
  return encodeEnvelope({
    channel,
    targetIds: [],
    payload,
    copy: 1,
    incarnation: 0,
    counter: ++forged,
  })
}

const named = (name) => expect.objectContaining({ name })

/** What an engine may rely on, whatever moves its bytes. */
export function underlayContract(open: (common: Common) => Medium) {
  const { nodes, until, flush, outcome, settle } = useNodes(open, true)

  test('a publish reaches everyone on the channel but its sender', async () => {
    await nodes.a.main.publish(note(1))
    expect(await outcome(3)).toEqual({ a: [], b: [1], c: [1], d: [1] })
  })

  test('only its targets see a publish: each once, and never the sender', async () => {
    await nodes.a.main.publish(note(1), ['a', 'c', 'c'])
    expect(await outcome(1)).toEqual({ a: [], b: [], c: [1], d: [] })
  })

  test('a multicast draws from its targets, and takes all if there are too few', async () => {
    await nodes.a.main.multicast(note(1), 1, ['a', 'b', 'c'])
    await nodes.a.main.multicast(note(2), 9, ['b', 'd'])
    const { a, b, c, d } = await outcome(3)
    expect([a, d, [...b, ...c].sort()]).toEqual([[], [2], [1, 2]])
  })

  test('a send with no target left, or an unknown one, is refused', async () => {
    const { main } = nodes.a
    const empty = [
      main.publish(note(1), []),
      main.publish(note(1), ['a']),
      main.multicast(note(1), 0),
    ]
    for (const send of empty) await expect(send).rejects.toEqual(named('EmptyTargetListError'))
    await expect(main.unicast(note(1), 'e')).rejects.toEqual(named('UnknownMemberError'))
    await expect(main.publish(note(1), ['b', 'e'])).rejects.toEqual(named('UnknownMemberError'))
    await main.unicast(note(1), 'a')
    expect(await outcome(0)).toEqual({ a: [], b: [], c: [], d: [] })
  })

  test('unicasts reach one member, in order', async () => {
    await Promise.all(range(300).map((n) => nodes.a.main.unicast(note(n), 'b')))
    expect(await outcome(300)).toEqual({ a: [], b: range(300), c: [], d: [] })
  })

  test('a burst of gossip arrives exactly once at each member', async () => {
    await Promise.all(range(30).map((n) => nodes.a.main.publish(note(n))))
    const { b, c, d } = await outcome(90)
    for (const got of [b, c, d]) expect(got.sort((x, y) => x - y)).toEqual(range(30))
  })

  test('two equal sends are two messages', async () => {
    for (const n of [1, 1]) await nodes.a.main.publish(note(n), ['b'])
    for (const n of [1, 1]) await nodes.a.main.unicast(note(n), 'c')
    expect(await outcome(4)).toEqual({ a: [], b: [1, 1], c: [1, 1], d: [] })
  })

  test('a channel that goes by payload delivers one of them, and counts the other', async () => {
    for (const n of [1, 1, 2]) await nodes.a.once.unicast(note(n), 'b')
    expect((await outcome(2)).b).toEqual([1, 2])
    expect(nodes.b.drops).toEqual(['duplicate'])
  })

  test('an envelope that comes twice is delivered once, and counted', async () => {
    const envelope = envelopeOf('main', protocol.messages.encode(note(1)))
    for (const copy of [envelope, envelope]) await nodes.a.underlay.unicast('b', copy)
    expect((await outcome(1)).b).toEqual([1])
    expect(nodes.b.drops).toEqual(['duplicate'])
  })

  test('a channel with loopback serves the sender too, but never inside its send', async () => {
    const sent = nodes.a.echo.publish(note(1), ['a', 'b'])
    expect(nodes.a.got).toEqual([])
    await sent
    await nodes.a.echo.unicast(note(2), 'a')
    expect(await outcome(3)).toEqual({ a: [1, 2], b: [1], c: [], d: [] })
  })

  test.each(['gossip', 'unicast'])('%s carries its limit, and refuses a byte more', async (via) => {
    const { main } = nodes.a
    const send = (message) =>
      via === 'gossip' ? main.publish(message, ['b']) : main.unicast(message, 'b')
    const refusal = await send(note(0, LIMITS[via])).catch((error) => error)
    const overhead = Number(/takes (\d+) bytes/.exec(refusal.message)[1]) - LIMITS[via]
    expect(overhead).toBeLessThan(100 + (via === 'gossip' ? GOSSIP_OVERHEAD_BYTES : 0))
    const room = LIMITS[via] - overhead
    await expect(send(note(1, room + 1))).rejects.toEqual(named('MessageTooLargeError'))
    await send(note(2, room))
    await send(note(3))
    expect((await outcome(2)).b.sort()).toEqual([2, 3])
  })

  test('a processor is told the origin, the channel and the transport', async () => {
    await nodes.c.main.publish(note(1), ['b'])
    await until(() => nodes.b.got.length === 1)
    await nodes.d.lounge.unicast(note(2), 'b')
    await until(() => nodes.b.got.length === 2)
    expect(nodes.b.got).toEqual([
      { n: 1, origin: 'c', channel: 'main', transport: 'gossip' },
      { n: 2, origin: 'd', channel: 'lounge', transport: 'unicast' },
    ])
  })

  test('a sender cannot break the rules of a channel', async () => {
    const unauthorized = named('UnauthorizedError')
    await expect(nodes.b.main.publish({ type: 'order', n: 1 })).rejects.toEqual(unauthorized)
    await expect(nodes.a.main.publish({ type: 'secret', n: 1 })).rejects.toEqual(unauthorized)
    expect(() => nodes.a.listen('lounge')).toThrow('a (boss) may not join')
    await nodes.b.lounge.publish(note(2))
    expect(await outcome(2, 'b')).toEqual({ a: [], b: [], c: [2], d: [2] })
  })

  test.each([
    ['unauthorized-sender', protocol.messages.encode({ type: 'order', n: 1 })],
    ['unauthorized-transport', protocol.messages.encode({ type: 'secret', n: 1 })],
    ['unknown-code', Uint8Array.of(99)],
    ['bad-body', Uint8Array.of(1, 0xff)],
  ])('a receiver refuses and counts %s, and takes the next message', async (reason, payload) => {
    await nodes.b.underlay.publish('main', envelopeOf('main', payload))
    await nodes.b.main.publish(note(2))
    await until(() => ['a', 'c', 'd'].every((name) => nodes[name].drops.length > 0))
    expect(await outcome(3, 'b')).toEqual({ a: [2], b: [], c: [2], d: [2] })
    expect(nodes.c.drops).toEqual([reason])
  })

  test('a closed conduit neither sends nor receives, and frees its channel', async () => {
    expect(() => nodes.b.listen('spare')).toThrow('b already has a processor')
    nodes.b.spare.close()
    await expect(nodes.b.spare.publish(note(1))).rejects.toEqual(named('ConduitClosedError'))
    await nodes.a.spare.publish(note(2))
    await nodes.a.spare.unicast(note(3), 'b')
    expect(await outcome(2)).toEqual({ a: [], b: [], c: [2], d: [2] })
    expect(nodes.b.drops).toContain('not-subscribed')

    nodes.b.listen('spare')
    await nodes.a.spare.unicast(note(4), 'b')
    expect((await outcome(3)).b).toEqual([4])
  })

  test('ping brings the answer of a member that serves it', async () => {
    const pings = nodes.a.net.registerPingService()
    nodes.b.net.registerPingService(() => ({ height: 7 }))
    expect((await settle(pings.ping('b', { timeout: '100s' }))).info).toEqual({ height: 7 })
    await expect(settle(pings.ping('c', { timeout: '100s' }))).rejects.toThrow('c has no ping')
  })

  test('a blob is fetched from the member that has it', async () => {
    const [a, , c] = ['a', 'b', 'c'].map((name) => nodes[name].net.registerBlobService('files'))
    const blob = createRandom('blob').bytes(2000)
    const fetch = (id) => settle(a.get(id, { timeout: '100s' }))
    expect([...(await fetch(c.put(blob)))]).toEqual([...blob])
    await expect(fetch('00'.repeat(32))).rejects.toEqual(named('BlobNotFoundError'))
    await flush()
    expect(NAMES.flatMap((name) => nodes[name].got)).toEqual([])
  })
}

/** The same, for a network that does not sign its gossip. */
export function unsignedContract(open: (common: Common) => Medium) {
  const { nodes, outcome } = useNodes(open, false)

  test('gossip has no origin, and equal sends are still apart', async () => {
    for (const n of [1, 1, 1]) await nodes.a.main.publish(note(n))
    expect(await outcome(9)).toEqual({ a: [], b: [1, 1, 1], c: [1, 1, 1], d: [1, 1, 1] })
    expect(nodes.b.got.map(({ origin }) => origin)).toEqual([null, null, null])
  })

  test('a unicast still has its origin', async () => {
    await nodes.a.main.unicast(note(1), 'b')
    await outcome(1)
    expect(nodes.b.got).toMatchObject([{ origin: 'a' }])
  })
}
