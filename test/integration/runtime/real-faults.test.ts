import {
  after,
  agreement,
  defineScenario,
  happened,
  messages,
  observed,
  runScenario,
  startTestnet,
  when,
} from 'turncoat'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { relay } from '../../fixtures/relay.js'
import { recordEvents } from '../../support/events.js'
import { stateOf } from '../../support/processes.js'
import { until } from '../../support/waiting.js'

/** Each process reads the wall clock once, and a busy machine may hold it up just then. */
const SKEW_MS = 100

// The nodes stand in a line, so gossip between peer-0 and peer-2 is relayed by peer-1.
// The tests share one network, as it is slow to start, and the last of them stops it.
describe.each(['local', 'process'])('faults on %s', (runtime) => {
  const { events, onEvent, pick } = recordEvents()
  let network

  beforeAll(async () => {
    network = await startTestnet('test/fixtures/pulse.ts', {
      runtime,
      params: { count: 3 },
      onEvent,
    })
  })
  afterAll(() => network?.stop())

  const seen = (node, label) => pick('observe', label, node)
  const isFresh = (from, sinceMs) => (event) =>
    event.data.from === from && event.data.sentMs > sinceMs
  const heard = (by, from, sinceMs) => seen(by, 'pulse').filter(isFresh(from, sinceMs))
  const hears = (by, from, sinceMs = network.now(), count = 3) =>
    network.waitFor(observed('pulse', { by: [by], count, where: isFresh(from, sinceMs) }))
  const hits = (label) => pick('fault', label)
  const firstToSecond = messages().from('peer-0').to('peer-1').ofType('pulse')

  it('starts every node on the clock of the runner, with one copy of the package', async () => {
    await hears('peer-2', 'peer-0')
    const boots = ['peer-0', 'peer-1', 'peer-2'].map((node) => seen(node, 'boot')[0].data)
    expect(new Set(boots.map(({ pid }) => pid)).size).toBe(runtime === 'process' ? 3 : 1)
    if (runtime === 'process') expect(boots.every(({ oneCopy }) => oneCopy)).toBe(true)
    for (const { timeMs, data } of seen('peer-2', 'pulse')) {
      expect(timeMs).toBeGreaterThan(data.sentMs - SKEW_MS)
      expect(timeMs).toBeLessThan(network.now() + SKEW_MS)
    }
  })

  it('delays, jitters and duplicates', async () => {
    const rules = await Promise.all([
      network.apply(when(firstToSecond).delay('400ms').named('late')),
      network.apply(when(firstToSecond).jitter('20ms').named('shaky')),
      network.apply(when(firstToSecond).duplicate().named('twice')),
    ])
    const sinceMs = network.now()
    await hears('peer-1', 'peer-0', sinceMs, 6)
    const pulses = heard('peer-1', 'peer-0', sinceMs)
    for (const rule of rules) await rule.remove()
    for (const { timeMs, data } of pulses)
      expect(timeMs - data.sentMs).toBeGreaterThan(400 - SKEW_MS)
    expect(new Set(pulses.map(({ data }) => data.n)).size).toBeLessThan(pulses.length)
    for (const name of ['late', 'shaky', 'twice']) expect(hits(name).length).toBeGreaterThan(2)
  })

  it("switches a rule on at one node's message, and off by the trace", async () => {
    const thrice = happened('fault', { label: 'spell', by: ['peer-1'], count: 3 })
    await network.apply(
      after(messages().to('peer-2')).until(thrice).when(firstToSecond).drop().named('spell'),
    )
    const off = ({ label, data }) => label === 'spell' && data === 'until'
    await until(() => events.some(off))
    await hears('peer-1', 'peer-0')
    const on = events.find(({ kind, label }) => kind === 'trigger' && label === 'spell')
    expect(on).toMatchObject({ node: 'peer-2', data: 'after' })
    expect(hits('spell')[0].index).toBeGreaterThan(on.index)
  })

  it('cuts relayed gossip with a partition', async () => {
    await network.partition([['peer-2']])
    const sinceMs = network.now()
    await hears('peer-1', 'peer-0', sinceMs, 8)
    expect(heard('peer-2', 'peer-0', sinceMs)).toEqual([])
    expect(heard('peer-0', 'peer-2', sinceMs)).toEqual([])
    expect(hits('partition peer-2').length).toBeGreaterThan(0)
    await network.repair()
    await hears('peer-2', 'peer-0')
  })

  it('pauses and resumes, and takes no pause for lag', async () => {
    await network.resume('peer-2')
    await network.pause('peer-2')
    await network.pause('peer-2')
    const pausedMs = network.now()
    await hears('peer-1', 'peer-0', pausedMs, 15)
    const resumedMs = network.now()
    await network.resume('peer-2')
    await hears('peer-1', 'peer-2')
    await hears('peer-2', 'peer-0', pausedMs, 15)

    const own = events.filter(({ node }) => node === 'peer-2')
    const during = own.filter(
      ({ timeMs }) => timeMs > pausedMs + 100 && timeMs < resumedMs - SKEW_MS,
    )
    if (runtime === 'local') expect(during).toEqual([])
    else expect(during.filter(({ timeMs }) => timeMs > (pausedMs + resumedMs) / 2)).toEqual([])
    expect(own.filter(({ kind }) => kind === 'pause' || kind === 'resume')).toHaveLength(2)
    const spansPause = ({ label, timeMs, value }) =>
      label === 'lag' && timeMs >= resumedMs && timeMs - value < (pausedMs + resumedMs) / 2
    expect(own.filter(spansPause)).toEqual([])
  })

  it('restarts with key and storage, under a rule that covers old and new connections', async () => {
    await network.apply(when(messages().ofType('burst')).drop().named('no bursts'))
    await network.kill('peer-2')
    await network.kill('peer-2')
    const last = events.filter(({ node }) => node === 'peer-2').slice(-2)
    expect(last.map(({ kind }) => kind)).toEqual(['gap', 'crash'])
    const synced = seen('peer-2', 'synced').at(-1).data
    await hears('peer-1', 'peer-0')

    await network.restart('peer-2')
    await network.restart('peer-2')
    await network.waitFor(happened('fault', { label: 'no bursts', by: ['peer-0'], count: 100 }))
    await hears('peer-0', 'peer-2')
    await hears('peer-2', 'peer-0')
    expect(hits('no bursts')).toHaveLength(100)
    expect(seen('peer-0', 'burst')).toEqual([])

    const [first, second, ...more] = seen('peer-2', 'boot').map(({ data }) => data)
    expect(more).toEqual([])
    expect(second.id).toEqual(first.id)
    expect(second.logged).toBeGreaterThanOrEqual(synced)
    expect(second.pid === first.pid).toBe(runtime === 'local')
  })

  it('keeps a node that restarts during a partition on its own side', async () => {
    await network.partition([['peer-0'], ['peer-1', 'peer-2']])
    const sinceMs = network.now()
    // While the link is still up: a restarted node never learns who subscribes on the other side.
    await network.waitFor(
      happened('fault', { label: 'partition peer-0 | peer-1,peer-2', atLeast: 1 }),
    )
    await network.kill('peer-1')
    await network.restart('peer-1')
    await hears('peer-2', 'peer-1')
    expect(heard('peer-0', 'peer-1', sinceMs)).toEqual([])
    expect(heard('peer-0', 'peer-2', sinceMs)).toEqual([])
    await network.repair()
    await hears('peer-0', 'peer-2')
    await hears('peer-2', 'peer-0')
  })

  it('stops with a node paused, and leaves no process', async () => {
    await network.pause('peer-0')
    const result = await network.stop()
    expect(result, result.reason).toMatchObject({
      verdict: 'pass',
      router: 'chainsafe',
      muxer: 'yamux',
    })
    const pids = result.nodes.flatMap(({ pid }) => pid ?? [])
    expect(pids).toHaveLength(runtime === 'process' ? 3 : 0)
    expect(pids.map(stateOf).filter(Boolean)).toEqual([])
  })
})

it('cuts a node that is still rejoining, with a partition that comes on meanwhile', async () => {
  const { onEvent, pick } = recordEvents()
  await using network = await startTestnet('test/fixtures/pulse.ts', {
    runtime: 'local',
    params: { count: 4 },
    onEvent,
  })
  const relayed = (sinceMs) =>
    observed('pulse', {
      by: ['peer-0'],
      where: ({ data }) => data.from === 'peer-3' && data.sentMs > sinceMs,
    })
  await network.kill('peer-1')
  await network.setTopology({ kind: 'dials', dials: { 'peer-1': ['peer-0', 'peer-2', 'peer-3'] } })
  // It waits for peer-2, which refuses it, and relays between the other two meanwhile.
  await network.disallow('peer-2', 'peer-1')
  const restarting = network.restart('peer-1')
  await network.waitFor(relayed(network.now()))

  await network.partition([['peer-0'], ['peer-1', 'peer-2', 'peer-3']])
  await network.waitFor(happened('fault', { by: ['peer-1'] }))
  expect(pick('start', undefined, 'peer-1')).toHaveLength(1)
  // This ends its wait for peer-2.
  await network.partition([['peer-2']])
  await restarting
})

describe('a verdict on a real network', () => {
  const run = (setup, options = {}) =>
    runScenario(
      defineScenario({
        name: 'inline',
        protocol: relay(),
        nodes: { peer: { count: 3 } },
        until: observed('note', { count: 5, by: ['peer-1', 'peer-2'] }),
        checks: [agreement('note')],
        maxLag: '1h',
        ...setup,
      }),
      { runtime: 'local', ...options },
    )

  it('is inconclusive when a fault touched nothing', async () => {
    const result = await run({ faults: [when(messages().withRound(99)).drop().named('idle')] })
    expect(result).toMatchObject({ verdict: 'inconclusive', faults: [{ name: 'idle', hits: 0 }] })
  })

  it('is a failure when a lie splits the honest nodes, on the other router and muxer', async () => {
    const options = { runtime: 'process', router: 'libp2p', muxer: 'mplex', params: { lie: true } }
    const result = await runScenario('test/fixtures/relay.ts', options)
    expect(result).toMatchObject({ verdict: 'fail', router: 'libp2p', muxer: 'mplex' })
    expect(result.faults[0].hits).toBeGreaterThan(0)
  })

  it('hears from both of a pair of twins', async () => {
    const senders = new Set()
    const result = await run(
      {
        nodes: { peer: { count: 3, twins: [0] } },
        until: observed('note', { count: 10, by: ['peer-1', 'peer-2'] }),
      },
      {
        onEvent: ({ kind, type, peer }) =>
          kind === 'deliver' && type === 'note' && senders.add(peer),
      },
    )
    expect(result.verdict).toBe('pass')
    expect(senders).toEqual(new Set(['peer-0', 'peer-0-twin']))
  })
})
