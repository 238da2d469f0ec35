import { after, happened, messages, observed, startTestnet, when } from 'turncoat'
import { describe, expect, onTestFinished, test } from 'vitest'
import { recordEvents, traced } from '../support/events.js'

const PIPES = new URL('fixtures/pipes.ts', import.meta.url)

async function pipes(runtime, params = {}) {
  const { onEvent, pick } = recordEvents()
  const net = await startTestnet(PIPES, { runtime, params, onEvent })
  onTestFinished(async () => expect((await net.stop()).verdict).not.toMatch(/fail|error/))
  const changes = (label, node) => pick('connection', label, node).length
  /** Waits for a node's `count`th connection to open or close. */
  const change = (label, node, count) =>
    net.waitFor(happened('connection', { label, count, by: [node] }), { timeout: '40s' })
  /** Resolves with how long it took the bytes to arrive whole. */
  async function transfer(from, to, length) {
    const [startMs, before] = [net.now(), pick('observe', 'received', to).length]
    const digest = await net.call(from, 'send', to, length)
    await net.waitFor(observed('received', { by: [to], count: before + 1 }))
    expect(pick('observe', 'received', to).at(-1).data).toBe(digest)
    return net.now() - startMs
  }
  return { net, pick, changes, change, transfer }
}

describe.each(['sim', 'local', 'process'])('on %s', (runtime) => {
  test('a restart keeps key, datastore and folder, and a power cut is not heard of', async () => {
    const { net, changes, change, transfer } = await pipes(runtime)
    const before = await net.call('app-1', 'about')
    expect(before).toMatchObject({ ownPeerId: before.peerId, starts: 1, startsOfModule: 1 })
    await net.call('app-1', 'put', 'kept')

    await net.kill('app-1')
    await change('closed', 'app-0', 1)
    expect(await net.call('app-0', 'dial', before.address)).toBe('ECONNREFUSED')
    await net.restart('app-1')
    expect(await net.call('app-1', 'about')).toEqual({ ...before, starts: 2 })
    expect(await net.call('app-1', 'get')).toBe('kept')
    await transfer('app-0', 'app-1', 10)

    await net.kill('app-1', { silent: true })
    await net.runFor('1s')
    expect(changes('closed', 'app-0')).toBe(1)
    await net.restart('app-1')
    await transfer('app-1', 'app-0', 10)
  })

  test('links stall, slow down and recover, and no byte is lost', async () => {
    const { net, pick, changes, change, transfer } = await pipes(runtime)
    const fromFirst = when(messages().from('app-0'))

    await net.partition([['app-0'], ['app-1']], { oneWay: true })
    const stalled = transfer('app-0', 'app-1', 6_000_000)
    await net.waitFor(happened('fault', { by: ['app-1'] }))
    await net.runFor('500ms')
    expect(pick('observe', 'received')).toEqual([])
    await net.repair()
    await stalled
    expect(new Set(pick('fault').map(({ node }) => node))).toEqual(new Set(['app-1']))

    for (const [rule, length, leastMs] of [
      [fromFirst.delay('300ms'), 10, 600],
      [fromFirst.throttle(100_000), 100_000, 1000],
      [when(messages().atPercent(30)).jitter('50ms'), 1_000_000, 0],
      [when(messages().atPercent(20)).drop(), 1_000_000, 200],
    ]) {
      const applied = await net.apply(rule)
      expect(await transfer('app-0', 'app-1', length)).toBeGreaterThan(leastMs)
      await applied.remove()
    }

    // Not even the kill of the other end crosses a partition.
    await net.partition([['app-0']])
    await net.kill('app-1')
    await net.runFor('500ms')
    expect(changes('closed', 'app-0')).toBe(0)
    await net.repair()
    await change('closed', 'app-0', 1)
  })

  test('latency and bandwidth, pauses and clock offsets apply', async () => {
    const network = { linkLatency: '100ms', bandwidthBytesPerSecond: 2_000_000 }
    const { net, transfer } = await pipes(runtime, { network })
    expect(await transfer('app-0', 'app-1', 10)).toBeGreaterThan(300)
    expect(await transfer('app-1', 'app-0', 3_000_000)).toBeGreaterThan(1500)

    const [startMs, ticks] = [net.now(), await net.call('app-1', 'ticks')]
    await net.pause('app-1')
    const waiting = transfer('app-0', 'app-1', 10)
    await net.runFor('1s')
    await net.resume('app-1')
    expect(await waiting).toBeGreaterThan(1000)
    const ticked = (await net.call('app-1', 'ticks')) - ticks
    expect(ticked).toBeLessThan((net.now() - startMs - 800) / 100)

    await net.apply(after(0).shiftClock('1h', 'app-1'))
    await net.runFor('100ms')
    const aheadMs = (await net.call('app-1', 'date')) - (await net.call('app-0', 'date'))
    expect(aheadMs / 60_000).toBeCloseTo(60, 0)
  })

  test('applications run beside engines and external members', async () => {
    const params = { guest: runtime === 'process' }
    const { verdict, reason, pick } = await traced(new URL('#mixed', PIPES), { runtime, params })
    expect(verdict, reason).toBe('pass')
    const peers = pick('connection', 'opened', 'app-0').map(({ peer }) => peer)
    expect(peers.sort()).toEqual(params.guest ? ['app-1', 'guest-0'] : ['app-1'])
  })
})

describe('the topology', () => {
  const faults = {
    partition: [(net) => net.partition([['app-0']]), (net) => net.repair()],
    pause: [(net) => net.pause('app-0'), (net) => net.resume('app-0')],
    kill: [(net) => net.kill('app-0'), (net) => net.restart('app-0')],
    'power cut': [(net) => net.kill('app-0', { silent: true }), (net) => net.restart('app-0')],
    ban: [(net) => net.disallow('app-0', 'app-1'), (net) => net.allow('app-0', 'app-1')],
  }
  const cases = Object.keys(faults).flatMap((fault) =>
    [true, false].map((redial) => [fault, redial]),
  )

  test.each(cases)('after a long %s is dialled again if redial is %s', async (fault, redial) => {
    const { net } = await pipes('sim', { monitor: true, redial })
    const [begin, end] = faults[fault]
    await begin(net)
    await net.runFor('30s')
    expect(await net.call('app-1', 'connections')).toBe(0)
    await end(net)
    await net.runFor('2s')
    expect(await net.call('app-1', 'connections')).toBe(Number(redial))
  })

  test('is left alone when an application hangs up', async () => {
    const { net } = await pipes('sim')
    await net.call('app-0', 'hangUp', 'app-1')
    await net.runFor('30s')
    expect(await net.call('app-0', 'connections')).toBe(0)
  })

  test('is complete at the start, though a hub takes only ten handshakes at once', async () => {
    const { net } = await pipes('sim', { count: 14, network: { topology: 'star' } })
    expect(await net.call('app-0', 'connections')).toBe(13)
  })

  test('does not hold up applications that dial each other as they start', async () => {
    const { net } = await pipes('sim', { dialAtStart: true })
    expect(net.now()).toBeLessThan(1000)
  })

  test('reaches both twins, which share a peer id and are told apart', async () => {
    const { net, pick } = await pipes('sim', { twins: [1] })
    const [first, twin] = [await net.call('app-1', 'about'), await net.call('app-1-twin', 'about')]
    expect(twin.ownPeerId).toBe(first.ownPeerId)
    const peers = pick('connection', 'opened', 'app-0').map(({ peer }) => peer)
    expect(peers.sort()).toEqual(['app-1', 'app-1-twin'])
  })
})
