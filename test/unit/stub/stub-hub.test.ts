import { defineMessages, defineProtocol, signed, z } from 'turncoat'
import { CorruptibleConduitFactory, startAttack } from 'turncoat/node'
import { Buffer, DeliveryLimitError, EngineError, Hub } from 'turncoat/stub'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { relay } from '../../fixtures/relay.js'
import { until } from '../../support/waiting.js'

const protocol = {
  messages: defineMessages({
    note: { code: 1, schema: z.object({ n: z.number() }) },
    vote: { code: 2, schema: signed({ n: z.number() }) },
  }),
  channels: { chat: {}, echo: { loopback: true } },
}
const note = (n) => ({ type: 'note', n })

function createHub(options = {}, added = ['a', 'b', 'c']) {
  const hub = new Hub({ protocol, members: ['a', 'b', 'c'], ...options })
  onTestFinished(() => hub.stop())
  const join = (name, networkOptions = {}, channel = 'chat') => {
    const network = hub.getNetwork(name) ?? hub.addNetwork(name, networkOptions)
    const node = { network, got: [], onNote: undefined }
    const conduit = network.register(channel, ({ n }, { origin }) => {
      node.got.push(n)
      return node.onNote?.(n, origin)
    })
    return Object.assign(node, conduit)
  }
  return { hub, join, ...Object.fromEntries(added.map((name) => [name, join(name)])) }
}

function gate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { open, opened }
}

describe('delivery', () => {
  test('a send only fills the buffer, which any network drains, replies included', async () => {
    const { hub, a, b, c } = createHub()
    b.onNote = (n) => b.unicast(note(n + 1), 'c')
    await a.publish(note(1))
    expect(hub.buffer.pending).toMatchObject([
      { from: 'a', to: 'b', targets: ['b', 'c'], channel: 'chat', message: note(1) },
      { from: 'a', to: 'c', transport: 'gossip' },
    ])
    expect(b.got).toEqual([])
    await hub.getNetwork('c').deliverAll()
    expect([a.got, b.got, c.got, hub.buffer.size]).toEqual([[], [1], [1, 2], 0])
  })

  test('deliverAllExcept drops for one receiver, for good, and counts it', async () => {
    const { hub, a, b, c } = createHub()
    b.onNote = (n) => b.unicast(note(n + 1), 'c')
    await a.publish(note(1))
    await hub.deliverAllExcept(({ to }) => to === 'c')
    await hub.deliverAll()
    expect([b.got, c.got]).toEqual([[1], []])
    expect(hub.events.filter(({ label }) => label === 'dropped-by-test')).toHaveLength(2)
  })

  test('deliverSome removes what it delivered, and keeps the rest ahead of replies', async () => {
    const { hub, a, b, c } = createHub()
    b.onNote = (n) => b.unicast(note(n * 10), 'c')
    await a.unicast(note(1), 'c')
    await a.unicast(note(2), 'b')
    await hub.deliverSome(({ message }) => message.n !== 1)
    expect(hub.buffer.pending.map(({ message }) => message.n)).toEqual([1, 20])
    await hub.deliverAll()
    expect([b.got, c.got]).toEqual([[2], [1, 20]])
  })

  test('a predicate that throws loses no message', async () => {
    const { hub, a, b } = createHub()
    for (const n of [1, 2, 3]) await a.unicast(note(n), 'b')
    const picky = ({ message }) => (message.n === 2 ? expect.fail('picky') : true)
    await expect(hub.deliverSome(picky)).rejects.toThrow('picky')
    await hub.deliverAll()
    expect(b.got).toEqual([1, 2, 3])
  })

  test('a message that found no processor can be delivered again', async () => {
    const { hub, join, a } = createHub({}, ['a'])
    hub.addNetwork('b')
    await a.unicast(note(1), 'b')
    const [pending] = hub.buffer.pending
    await hub.deliverAll()
    expect(hub.events.at(-1)).toMatchObject({ node: 'b', kind: 'drop', label: 'not-subscribed' })
    const b = join('b')
    hub.buffer.save(pending)
    hub.buffer.save(pending)
    await hub.deliverAll()
    expect(b.got).toEqual([1])
  })

  test('a member that is not on the hub is counted, and the other targets are served', async () => {
    const { hub, a, c } = createHub({}, ['a', 'c'])
    await a.publish(note(1))
    await a.unicast(note(2), 'b')
    await hub.deliverAll()
    expect(c.got).toEqual([1])
    const drops = hub.events.filter(({ kind }) => kind === 'drop').map(({ label }) => label)
    expect(drops).toEqual(['peer-down', 'send-failed'])
    expect(hub.getNetwork('b')).toBeUndefined()
  })

  test('waits for processing, or only for delivery', async () => {
    const { hub, a, b, c } = createHub()
    const { open, opened } = gate()
    b.onNote = () => opened.then(() => b.unicast(note(2), 'c'))
    await a.unicast(note(1), 'b')
    await hub.deliverAll({ waitFor: 'delivery' })
    expect([b.got, c.got]).toEqual([[1], []])
    await expect(hub.deliverAll({ timeout: 1 })).rejects.toThrow('processing of a -> b chat/note')
    const delivering = hub.deliverAll({ timeout: '100s' })
    setImmediate(() => setImmediate(open))
    await delivering
    expect(c.got).toEqual([2])
  })

  test('does not wait for the processors of a member that has stopped', async () => {
    const { hub, a, b, c } = createHub()
    b.onNote = () => b.network.context.clock.sleep('1h')
    for (const n of [1, 2]) await a.unicast(note(n), 'b')
    await hub.deliverAll({ waitFor: 'delivery' })
    await b.network.stop()
    await a.unicast(note(3), 'c')
    await hub.deliverAll({ timeout: 0 })
    expect([b.got, c.got]).toEqual([[1], [3]])
  })

  test('a processor may wait for an answer from another node', async () => {
    const { hub, a, b, c } = createHub()
    c.network.registerPingService(() => ({ height: 7 }))
    const pings = b.network.registerPingService()
    b.onNote = async () => b.got.push((await pings.ping('c', { timeout: '100s' })).info.height)
    await a.unicast(note(1), 'b')
    await hub.deliverAll({ timeout: '100s' })
    expect(b.got).toEqual([1, 7])
  })

  test('deliverAllEventually serves timers, and says which condition never held', async () => {
    const { hub, a, b } = createHub()
    a.network.context.clock.after(20, () => a.publish(note(1)))
    await hub.deliverAllEventually(() => b.got.length === 1, { timeout: '100s' })
    await expect(hub.deliverAllEventuallyUntil(() => b.got.length === 2, 20, 5)).rejects.toThrow(
      'waited 20ms for () => b.got.length === 2',
    )
  })

  test('works under fake timers', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const { hub, a, b } = createHub()
    a.network.context.clock.after('1h', () => a.publish(note(1)))
    vi.advanceTimersByTime(3_600_000)
    await hub.deliverAll()
    expect(b.got).toEqual([1])
  })

  test.each([true, false])(
    'continuous delivery stops twice and restarts (recursive: %s)',
    async (recursive) => {
      const { hub, a, b } = createHub()
      b.onNote = (n) => b.unicast(note(-n), 'a')
      for (const n of [1, 2]) {
        hub.startContinuousDelivery({ interval: 1, recursive })
        expect(() => hub.startContinuousDelivery()).toThrow('already started')
        await a.unicast(note(n), 'b')
        await until(() => a.got.includes(-n))
        await hub.stopContinuousDelivery()
        await a.network.stopContinuousDelivery()
      }
      await a.unicast(note(3), 'b')
      // Timers fire in order, so a delivery that was still due would come before this one.
      await a.network.context.clock.sleep(10)
      expect([b.got, hub.buffer.size]).toEqual([[1, 2], 1])
    },
  )
})

describe('errors', () => {
  test.each(['sync', 'async'])(
    'a %s throw reaches the test, and spares other targets',
    async (how) => {
      const { hub, a, b, c } = createHub()
      const cause = new RangeError('boom')
      b.onNote = () => {
        if (how === 'sync') throw cause
        return Promise.reject(cause)
      }
      await a.publish(note(1))
      const error = await hub.deliverAll().catch((error) => error)
      expect(error).toBeInstanceOf(EngineError)
      expect(error).toMatchObject({ message: 'the engine of b threw: boom', cause })
      expect(c.got).toEqual([1])
    },
  )

  test('a throw that no delivery waited for comes out of stop', async () => {
    const { hub, a, b } = createHub()
    const { open, opened } = gate()
    b.onNote = () => opened.then(() => Promise.reject(new Error('late')))
    await a.publish(note(1))
    await hub.deliverAll({ waitFor: 'delivery' })
    open()
    await new Promise(setImmediate)
    await expect(hub.stop()).rejects.toThrow('the engine of b threw: late')
  })

  test('a throw in continuous delivery comes out of its stop', async () => {
    const { hub, a, b } = createHub()
    b.onNote = () => expect.fail('boom')
    hub.startContinuousDelivery({ interval: 1 })
    await a.publish(note(1))
    await until(() => b.got.length > 0)
    await expect(hub.stopContinuousDelivery()).rejects.toThrow('the engine of b threw: boom')
  })

  test('endless ping-pong hits the bound, between two nodes or within one', async () => {
    const { hub, join, a, b } = createHub({ deliveryLimit: 50 })
    a.onNote = (n) => a.unicast(note(n + 1), 'b')
    b.onNote = async (n) => b.unicast(note(await (n + 1)), 'a')
    await a.unicast(note(1), 'b')
    await expect(hub.deliverAll()).rejects.toThrow(/50 messages.*next: a -> b chat\/note/)
    expect(a.got.length + b.got.length).toBe(50)
    await hub.deliverAllExcept(() => true)

    const echo = join('c', {}, 'echo')
    echo.onNote = (n) => echo.unicast(note(n), 'c')
    await echo.unicast(note(1), 'c')
    await expect(hub.deliverAll()).rejects.toThrow(DeliveryLimitError)
  })

  test('a misspelt option is refused', async () => {
    const { hub } = createHub({}, [])
    expect(() => createHub({ deliverylimit: 5 })).toThrow('mean "deliveryLimit"')
    expect(() => hub.addNetwork('a', { option: {} })).toThrow('mean "options"')
    await expect(hub.deliverAll({ waitFor: 'delivered' })).rejects.toThrow('mean "delivery"')
  })

  test('bad members are refused by name', () => {
    const { hub } = createHub()
    expect(() => hub.addNetwork('a')).toThrow('a is already on the hub')
    expect(() => hub.addNetwork('d')).toThrow('unknown member "d"')
    expect(() => new Hub({ protocol: relay(), members: { a: 'pear' } })).toThrow('mean "peer"')
  })
})

test('a buffer on its own keeps what was refused, and bounds its recursion', () => {
  const buffer = new Buffer()
  for (const from of ['a', 'b']) buffer.save({ from, to: 'c', channel: 'chat' })
  buffer.deliver(({ from }) => from === 'a')
  expect(buffer.pending.map(({ from }) => from)).toEqual(['b'])
  expect(() => buffer.deliverRecursive((one) => buffer.save(one), 9)).toThrow('9 messages')
  buffer.deliverRecursive(() => {})
  expect(buffer.size).toBe(0)
})

describe('engines', () => {
  test("runs a protocol's engines, and keeps what they observe", async () => {
    await using hub = new Hub({ protocol: relay(2), members: ['peer-0', 'peer-1', 'peer-2'] })
    await hub.startEngines()
    await hub.deliverAllEventually(() => hub.observed('reply').length === 4, { timeout: '100s' })
    expect(hub.observed('note', 'peer-2')).toEqual([
      { key: 1, value: 'n1' },
      { key: 2, value: 'n2' },
    ])
  })

  test('an observation stays as it was made, and is never forgotten in silence', () => {
    const { hub } = createHub({}, [])
    const { observe } = hub.addNetwork('a').context
    const log = [1]
    observe('log', log)
    log.push(2)
    expect(hub.observed('log')).toEqual([[1]])
    while (hub.eventsForgotten === 0) observe('noise')
    observe('late', 3)
    expect(hub.observed('late')).toEqual([3])
    expect(() => hub.observed('log')).toThrow('has forgotten some "log"')
  })

  test('an engine can tick, sign, and find what it synced after a restart', async () => {
    const counter = defineProtocol({
      ...protocol,
      name: 'counter',
      roles: {
        peer({ network, storage, sign, verify, observe }) {
          const conduit = network.register('chat', (vote) =>
            observe('vote', [vote.n, verify(vote)]),
          )
          return {
            async tick() {
              const n = storage.log.append(new Uint8Array())
              await storage.sync()
              await conduit.publish(sign({ type: 'vote', n }))
            },
          }
        },
      },
    })
    await using hub = new Hub({ protocol: counter, members: ['a', 'b'] })
    for (let life = 0; life < 2; life++) {
      await hub.startEngines()
      hub.tick()
      await hub.deliverAll()
      hub.getNetwork('a').context.storage.log.append(new Uint8Array())
      await hub.getNetwork('a').stop()
    }
    expect(hub.observed('vote', 'b')).toEqual([
      [1, true],
      [2, true],
    ])
  })

  test('a custom conduit factory takes over the sends', async () => {
    const { hub, join, b } = createHub({}, ['b'])
    let factory
    const a = join('a', {
      conduitFactory: (init) => (factory = new CorruptibleConduitFactory(init)),
    })
    const { clock, random } = a.network.context
    const session = await startAttack({
      attacker: (attack) => attack.onEgress('note', (event) => event.send({ message: note(666) })),
      endpoints: new Map([['a', { direct: factory }]]),
      protocol,
      members: hub.members,
      clock,
      random,
      emit: () => {},
      onError: expect.fail,
    })
    await a.unicast(note(1), 'b')
    await hub.deliverAllEventually(() => b.got.length > 0, { timeout: '100s' })
    await session.stop()
    expect(b.got).toEqual([666])
  })
})
