import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { ListenError, NodeStoppedError } from 'turncoat/node'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createLibp2pHost } from '../../../src/p2p/host/libp2p-host.js'
import { GOSSIP_PROTOCOLS, unicastProtocol } from '../../../src/p2p/names.js'
import { encodeAck } from '../../../src/p2p/unicast/frames.js'
import { createCluster, NETWORK_ID, note, range, startCluster } from '../../support/p2p-cluster.js'
import { eventually, until } from '../../support/waiting.js'

const PAIRINGS = [
  { router: 'chainsafe', muxer: 'yamux' },
  { router: 'libp2p', muxer: 'mplex' },
] as const

const portOf = (address: string) => Number(address.split('/')[4])

/** A listener that accepts connections and never says a word. */
async function silentServer(port = 0) {
  const sockets = []
  const server = createServer((socket) => sockets.push(socket.on('error', () => {})))
  await once(server.listen(port, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy()
    server.close()
  })
  return { sockets, address: `/ip4/127.0.0.1/tcp/${server.address().port}` }
}

/** Puts a bare host in the place of the node `b`. It opens no streams of its own. */
async function withBareHost(options, onStream) {
  const { nodes } = await createCluster(['a', 'b'], { options })
  const { a, b } = nodes
  await b.stop()
  const host = await createLibp2pHost({
    instance: 'b',
    peerId: b.node.peerId,
    privateKey: b.keys.privateKey,
    options: {},
    listen: '/ip4/127.0.0.1/tcp/0',
    protocols: [...GOSSIP_PROTOCOLS, unicastProtocol(NETWORK_ID)],
    listener: {
      admits: async () => true,
      connected() {},
      disconnected() {},
      stream: (_connection, stream) => onStream(stream),
    },
  })
  onTestFinished(() => host.stop())
  a.node.setPeers([a.info, { ...b.info, address: host.address }])
  return a
}

async function exchange(a, b, n: number) {
  await eventually(async () => {
    await a.chat.publish(note(n))
    await b.chat.publish(note(n))
    expect(a.got).toContain(n)
    expect(b.got).toContain(n)
  })
}

describe.each(PAIRINGS)('$router over $muxer', (options) => {
  test('gossip resumes on the same connection after its streams are reset', async () => {
    const { a, b } = (await startCluster(['a', 'b'], { options })).nodes
    a.node.tap.reset('b')
    await exchange(a, b, 1)
    expect([a, b].map((node) => node.seen('defence', 'repair-link').length)).toEqual([1, 1])
    expect(a.seen('sample', 'disconnected')).toEqual([])
  })

  test('gossip resumes after an oversized frame', async () => {
    const { a, b } = (await startCluster(['a', 'b'], { options })).nodes
    a.node.tap.send('b', new Uint8Array(5 * 1024 * 1024))
    await eventually(() => expect(b.seen('drop', 'oversized-frame')).toHaveLength(1))
    await exchange(a, b, 1)
    expect(b.seen('defence', 'inspect')).toMatchObject([{ peer: 'a', data: 'oversized-frame' }])
  })

  test('a ban in the same turn as a first unicast fails that message, and no more', async () => {
    const { a, b } = (await startCluster(['a', 'b'], { options })).nodes
    await a.chat.unicast(note(1), 'b')
    a.net.setDisallowed('b', true)
    await eventually(() => expect(b.seen('sample', 'disconnected')).not.toEqual([]))
    expect([a.failures.length, b.got]).toEqual([1, []])
  })

  test('a restarted peer is found at its new address, and gets what was queued', async () => {
    const unicast = { retries: 10_000, retryDelay: 20 }
    const cluster = await startCluster(['a', 'b'], { options: { ...options, unicast } })
    const { a } = cluster.nodes
    await cluster.nodes.b.stop()
    for (const n of range(100)) await a.chat.unicast(note(n), 'b')
    const b = await cluster.restart('b')
    await cluster.ready()
    await eventually(() => expect(b.got).toEqual(range(100)))
    await exchange(a, b, 100)
  })

  test('unicasts arrive once and in order while connections break', async () => {
    const unicast = { retries: 10_000, retryDelay: 5, queueBytes: 20_000 }
    const { a, b } = (await startCluster(['a', 'b'], { options: { ...options, unicast } })).nodes
    for (const n of range(3000)) {
      await a.chat.unicast(note(n, 100), 'b')
      if (n % 1000 !== 500) continue
      b.node.disconnect('a')
      await b.node.connect('a')
    }
    await eventually(() => expect(b.got.length).toBe(3000))
    expect(b.got).toEqual(range(3000))
    expect(b.seen('sample', 'disconnected').length).toBeGreaterThanOrEqual(3)
    expect(a.failures).toEqual([])
  })
})

test('a sender waits while its queue is full, and hears of each message that failed', async () => {
  const unicast = { timeout: 50, retries: 1, retryDelay: 10, queueBytes: 5000 }
  const { nodes, introduce } = await createCluster(['a', 'b'], { options: { unicast } })
  nodes.b.info.address = (await silentServer()).address
  await nodes.b.stop()
  introduce()
  for (const n of range(4)) await nodes.a.chat.unicast(note(n, 1000), 'b')
  expect(nodes.a.failures).toEqual([])
  await nodes.a.chat.unicast(note(4, 1000), 'b')
  expect(nodes.a.failures.map(({ message }) => message.n)).toEqual(range(5))
  expect(nodes.a.failures[0].error.message).toMatch(/to b: b was silent for 50ms/)
})

test('a link whose peer never gossips is reported dead, and dialled again', async () => {
  const a = await withBareHost({ updateInterval: 50, dial: { timeout: '1500ms' } }, () => {})
  await eventually(() => expect(a.seen('defence', 'dead-link')[0]).toMatchObject({ peer: 'b' }))
  await eventually(() => expect(a.seen('sample', 'connected').length).toBeGreaterThan(1))
})

test('a false acknowledgement fails the stream, and retries are bounded', async () => {
  let streams = 0
  const a = await withBareHost(
    { unicast: { retries: 2, retryDelay: 1, timeout: '1h' } },
    (stream) => {
      if (!stream.protocol.includes('unicast')) return
      streams++
      stream.read({ data: () => stream.write(encodeAck(99)), closed() {} })
    },
  )
  await a.chat.unicast(note(1), 'b')
  await eventually(() => expect(a.failures).toHaveLength(1))
  expect(a.failures[0].error.message).toMatch(/b acknowledged what was not sent/)
  expect(streams).toBe(3)
})

describe('a partition', () => {
  test('stops relayed gossip and unicasts one way, and counts each', async () => {
    const options = { topology: 'line', overlay: { historyGossip: 0 } } as const
    const { a, b, c } = (await startCluster(['a', 'b', 'c'], { options })).nodes
    b.gate.cut({ name: 'cut', mode: 'drop' }, ['c'])
    for (const n of range(50)) await a.chat.publish(note(n))
    for (const n of range(50)) await b.chat.unicast(note(n), 'c')
    await c.chat.publish(note(77))
    await eventually(() => expect(b.seen('fault', 'cut')).toHaveLength(100))
    await eventually(() => expect(a.got).toEqual([77]))
    b.gate.repair('cut')
    await a.chat.publish(note(100))
    await b.chat.unicast(note(100), 'c')
    await eventually(() => expect(c.got).toEqual([100, 100]))
  })

  test('that holds sends everything on release, in order', async () => {
    const { a, b } = (await startCluster(['a', 'b'])).nodes
    a.gate.cut({ name: 'hold', mode: 'hold' }, ['b'])
    for (const n of range(3)) await a.chat.publish(note(n))
    await eventually(() => expect(a.seen('fault', 'hold')).toHaveLength(3))
    expect(b.got).toEqual([])
    a.gate.repair('hold')
    await eventually(() => expect(b.got).toEqual([0, 1, 2]))
  })

  test('that swallowed subscriptions and grafts makes up for them when it heals', async () => {
    const cluster = await createCluster(['a', 'b'])
    const { a, b } = cluster.nodes
    a.gate.cut({ name: 'cut', mode: 'drop' }, ['b'])
    cluster.introduce()
    await a.node.ready()
    a.once.close()
    await expect(b.node.ready({ timeout: 10 })).rejects.toThrow(/b is not ready/)
    expect(b.node.subscribers('chat')).toEqual([])
    a.gate.repair('cut')
    await eventually(() => expect(b.node.meshes()).toEqual({ chat: ['a'], once: [] }))
    expect([b.node.subscribers('chat'), b.node.subscribers('once')]).toEqual([['a'], []])
    expect(a.seen('fault', 'cut')).toEqual([])
  })
})

describe('the peer manager', () => {
  test.each([true, false])('with connectionPruning %s, after the topology shrinks', async (on) => {
    const options = { connectionPruning: on, updateInterval: 20, sampleInterval: 20 }
    const { nodes } = await startCluster(['a', 'b', 'c', 'd'], { options })
    for (const { node } of Object.values(nodes)) node.setTopology('line')
    // A node samples as often as it updates, and pruning takes two updates at most.
    const updates = () => Object.values(nodes).map((node) => node.seen('sample', 'mesh').length)
    const before = updates()
    await until(() => updates().every((count, at) => count >= before[at] + 5))
    await eventually(() => expect(nodes.a.neighbours()).toEqual(on ? ['b'] : ['b', 'c', 'd']))
    await eventually(() => expect(nodes.c.neighbours()).toEqual(on ? ['b', 'd'] : ['a', 'b', 'd']))
  })

  test('makes exactly the links of a random topology', async () => {
    const names = range(8).map((n) => `n${n}`)
    const topology = { kind: 'random', degree: 2 } as const
    const { nodes } = await startCluster(names, { options: { topology } })
    expect(names.map((name) => nodes[name].neighbours().length)).toEqual(names.map(() => 2))
  })

  test('dials a passive peer, and resolves names with the given resolver', async () => {
    const asked = []
    const dnsResolver = async (name: string) => (asked.push(name), ['127.0.0.1'])
    const options = { dnsResolver, topology: { kind: 'dials', dials: { b: ['a'] } } } as const
    const { nodes } = await createCluster({
      a: { options },
      b: { options: { topology: () => [] } },
    })
    const { a, b } = nodes
    const address = `/dns4/b.invalid/tcp/${portOf(b.node.address)}`
    const peers = [a.info, { ...b.info, address, passive: true }]
    for (const { node } of [a, b]) node.setPeers(peers)
    await a.node.ready()
    expect(a.node.connections()).toMatchObject([{ peer: 'b', direction: 'outbound' }])
    expect(asked).toEqual(['b.invalid'])
  })

  test('says what is missing when it is not ready in time', async () => {
    const cluster = await createCluster(['a', 'b'])
    const { a, b } = cluster.nodes
    await expect(a.node.ready({ timeout: 1 })).rejects.toThrow(/has not been given its peers/)
    await b.stop()
    cluster.introduce()
    await eventually(() =>
      expect(a.node.ready({ timeout: 1 })).rejects.toThrow(
        /^a is not ready after .*: no connection to b \(.*ECONNREFUSED/,
      ),
    )
    await a.node.ready({ except: ['b'] })
  })
})

test('a port in use gives one line that names the node', async () => {
  const { address } = await silentServer()
  await expect(createCluster(['a'], { listen: address })).rejects.toThrow(
    new ListenError(`a cannot listen on ${address}: the port is in use`),
  )
  await expect(createCluster(['a'], { options: { metricsPort: portOf(address) } })).rejects.toThrow(
    /^a cannot serve metrics on .*: the port is in use$/,
  )
})

test('stopping during a dial and under load ends every wait, and frees the port', async () => {
  const options = { dial: { timeout: '1h' }, unicast: { timeout: '1h' } } as const
  const { nodes, introduce } = await createCluster(['a', 'b', 'c'], { options })
  const { a, b, c } = nodes
  const silent = await silentServer()
  c.info.address = silent.address
  await c.stop()
  introduce()
  await a.node.ready({ except: ['c'] })
  const ready = a.node.ready({ timeout: '1h' }).catch((error) => error)
  const sends = range(300).flatMap((n) => [
    a.chat.publish(note(n, 10_000)),
    a.chat.unicast(note(n, 10_000), 'c'),
  ])
  await eventually(() => expect(silent.sockets.length * b.got.length).toBeGreaterThan(0))
  await a.stop()
  await Promise.all(sends)
  expect(await ready).toBeInstanceOf(NodeStoppedError)
  await silentServer(portOf(a.node.address))
})

// On mplex, which has no flow control of its own to lean on.
test('a paused peer costs bounded memory, catches up, and does not hold up a stop', async () => {
  const options = { muxer: 'mplex', overlay: { publishTimeout: 1, historyGossip: 0 } }
  const cluster = await createCluster(['a', 'b'], { options })
  const { a, b } = cluster.nodes
  const proxy = await silentServer()
  b.info.address = proxy.address
  cluster.introduce()
  await eventually(() => expect(proxy.sockets).toHaveLength(1))
  const [near] = proxy.sockets
  const far = connect(portOf(b.node.address), '127.0.0.1').on('error', () => {})
  onTestFinished(() => void far.destroy())
  near.pipe(far).pipe(near)
  await cluster.ready()

  near.unpipe(far)
  let sent = 0
  while (sent < 100 && a.seen('drop', 'link-full').length === 0) {
    await a.chat.publish(note(sent++, 1_000_000))
  }
  expect(sent).toBeLessThan(100)
  a.once.close()

  near.pipe(far)
  await eventually(async () => {
    await a.chat.publish(note(-1))
    expect(b.got).toContain(-1)
  })
  expect(b.node.subscribers('once')).toEqual([])
  expect(a.seen('sample', 'disconnected')).toEqual([])
  near.unpipe(far)
  await a.chat.unicast(note(0, 500_000), 'b')
  await a.stop()
})

test.each(PAIRINGS)(
  'a stopped node leaves no timer to keep its process alive (%j)',
  async (options) => {
    const timers = vi.spyOn(globalThis, 'setTimeout')
    onTestFinished(() => timers.mockRestore())
    const { a, b } = (await startCluster(['a', 'b'], { options })).nodes
    await Promise.all([a.stop(), b.stop()])
    const delays = timers.mock.calls.map(([, delayMs]) => delayMs)
    const left = delays.filter((delayMs, index) => {
      const timer = timers.mock.results[index].value
      return delayMs > 10 && timer.hasRef() && !timer._destroyed
    })
    expect(delays).toContain(1000)
    expect(left).toEqual([])
  },
)

test('a node that is told to connect to itself says so', async () => {
  const { a } = (await startCluster(['a'])).nodes
  await expect(a.node.connect('a')).rejects.toThrow('a cannot dial itself')
  await a.node.ready({ timeout: 0 })
})
