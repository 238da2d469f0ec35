import { publicKeyFromRaw } from '@libp2p/crypto/keys'
import { defineScenario, happened, observed, runScenario, startTestnet } from 'turncoat'
import { describe, expect, test } from 'vitest'
import scenario, { chatter } from '../../fixtures/chatter.js'
import relay from '../../fixtures/relay.js'
import { traced } from '../../support/events.js'

const runtime = 'sim-gossip'
const line = (more = {}) => ({
  name: 'line',
  protocol: chatter(),
  nodes: { talker: { count: 1 }, listener: { count: 2 } },
  network: { topology: 'line' },
  ...more,
})

async function record(setup, options = {}) {
  const result = await traced(defineScenario(setup), { runtime, ...options })
  const heard = (node) => result.pick('observe', 'heard', node).map(({ data }) => data)
  return { result, events: result.events, heard }
}

const heardSince = (sinceMs, by) =>
  observed('heard', { by, count: 3, where: ({ data }) => data.sentMs > sinceMs })

describe.each(['chainsafe', 'libp2p'])('sim-gossip with the %s router', (router) => {
  test('a seed fixes the digest, whatever ran before or runs beside it', async () => {
    const run = (seed) => runScenario(scenario, { seed, router })
    const first = await run(1)
    const [other, again] = await Promise.all([run(2), run(1)])
    expect(first).toMatchObject({ verdict: 'pass', router })
    expect(again.traceDigest).toBe(first.traceDigest)
    expect(other.traceDigest).not.toBe(first.traceDigest)
  })

  test('a scenario written for any runtime gives its verdicts', async () => {
    const run = (lie) => runScenario(relay, { runtime, router, params: { lie } })
    expect([(await run(false)).verdict, (await run(true)).verdict]).toEqual(['pass', 'fail'])
  })

  test('a crashed relay cuts the line, and mends it by restarting', async () => {
    await using net = await startTestnet(defineScenario(line()), { runtime, router })
    await net.waitFor(heardSince(0, 'listener-1'))
    await net.kill('listener-0')
    await net.waitFor(happened('sample', { label: 'disconnected', by: 'listener-1' }))
    const cut = net.waitFor(heardSince(net.now(), 'listener-1'), { timeout: '2s' })
    await expect(cut).rejects.toThrow('has 0 of 3')
    await net.restart('listener-0')
    await net.waitFor(heardSince(net.now(), 'listener-1'))
  })

  test('a partition stops a relay that is still rejoining', async () => {
    let cutAtMs
    const { events, heard } = await record(
      line({
        nodes: { talker: { count: 1 }, listener: { count: 3 } },
        network: {
          topology: {
            kind: 'dials',
            dials: { 'listener-0': ['talker-0', 'listener-1', 'listener-2'] },
          },
        },
        async script(net) {
          await net.kill('listener-0')
          // It waits for listener-2, which refuses it, and relays between the other two meanwhile.
          await net.disallow('listener-2', 'listener-0')
          const restarting = net.restart('listener-0')
          await net.waitFor(heardSince(net.now(), 'listener-1'))
          await net.partition([['listener-1']])
          cutAtMs = net.now()
          await restarting
        },
      }),
      { router },
    )
    const started = events.findLast(({ kind }) => kind === 'start')
    expect(started.timeMs).toBeGreaterThan(cutAtMs + 5000)
    expect(heard('listener-1').filter(({ sentMs }) => sentMs > cutAtMs)).toEqual([])
  })

  test('shared signature checks pass no forgery', async () => {
    const { result, heard } = await record(
      line({
        nodes: { listener: { count: 3, corrupt: [1] } },
        until: '1s',
        attacker: ({ gossip, onStart, clock }) =>
          onStart(async () => {
            const [from, channel] = ['listener-1', 'notes']
            const sign = (sentMs) =>
              gossip.sign(from, { channel, message: { type: 'note', sentMs, text: '' } })
            const [good, other] = [await sign(1), await sign(2)]
            gossip.send({ from, to: 'listener-0', frame: { messages: [good] } })
            const messages = [{ ...good, data: other.data }]
            clock.after(200, () => gossip.send({ from, to: 'listener-2', frame: { messages } }))
          }),
      }),
      { router },
    )
    expect(heard('listener-0')).toMatchObject([{ sentMs: 1 }])
    expect(heard('listener-2')).toEqual([])
    expect(result.drops).toMatchObject({ 'bad-signature': 1 })
  })
})

describe('simulated hosts', () => {
  test('each hop takes its latency, and a jitter below the bound', async () => {
    const network = { topology: 'line', linkLatency: 30, linkJitter: 5 }
    const { heard } = await record(line({ network, until: '2s' }))
    const times = heard('listener-1').map(({ tookMs }) => tookMs)
    expect(new Set(times).size).toBeGreaterThan(10)
    expect(Math.min(...times)).toBeGreaterThanOrEqual(60)
    expect(Math.max(...times)).toBeLessThan(70)
  })

  test("a node's peers share its bandwidth", async () => {
    const network = { topology: 'star', linkJitter: 0, bandwidthBytesPerSecond: 1_000_000 }
    const { heard } = await record(line({ protocol: chatter(20_000), network, until: '1s' }))
    const times = ['listener-0', 'listener-1'].map((node) => Math.floor(heard(node)[0].tookMs))
    expect(times.sort()).toEqual([30, 50])
  })

  test('what a node has not yet sent is lost when it crashes', async () => {
    const { heard } = await record(
      line({
        protocol: chatter(20_000),
        network: { topology: 'line', bandwidthBytesPerSecond: 50_000 },
        async script(network) {
          await network.runFor(1000)
          await network.kill('talker-0')
          await network.runFor('10s')
        },
      }),
    )
    expect(heard('listener-0')).toHaveLength(2)
  })

  test('a paused node relays nothing, and then everything in order', async () => {
    const { heard } = await record(
      line({
        async script(network) {
          await network.pause('listener-0')
          await network.runFor(1050)
          await network.resume('listener-0')
          await network.runFor(40)
        },
      }),
    )
    const times = heard('listener-1').map(({ tookMs }) => tookMs)
    expect(times).toHaveLength(10)
    expect(times).toEqual(times.toSorted((a, b) => b - a))
    expect(times[0]).toBeGreaterThan(950)
  })

  test('a partition stops relaying until it is repaired, even across a restart', async () => {
    await using net = await startTestnet(defineScenario(line()), { runtime })
    await net.partition([['talker-0', 'listener-0'], ['listener-1']])
    await net.kill('listener-1')
    await net.restart('listener-1')
    const cut = net.waitFor(heardSince(0, 'listener-1'), { timeout: '2s' })
    await expect(cut).rejects.toThrow('has 0 of 3')
    await net.repair()
    await net.waitFor(heardSince(net.now(), 'listener-1'))
  })

  test('twins are two peers with one name', async () => {
    const nodes = { talker: { count: 1, twins: [0] }, listener: { count: 1 } }
    const { heard, events } = await record(line({ nodes, network: {}, until: 150 }))
    expect(heard('listener-0').map(({ origin }) => origin)).toEqual(['talker-0', 'talker-0'])
    const peers = events.filter(({ node, label }) => node === 'listener-0' && label === 'connected')
    expect(peers.map(({ peer }) => peer).sort()).toEqual(['talker-0', 'talker-0-twin'])
  })

  test.each([
    [{ ip: '192.0.2.1' }, -20],
    [{}, 0],
  ])('twelve peers with the settings %j each score %d', async (settings, score) => {
    const { events } = await record(
      line({
        nodes: { talker: { count: 1 }, listener: { count: 12, settings } },
        network: { topology: 'star', sampleInterval: '1s' },
        until: 50,
      }),
    )
    const { data } = events.findLast(({ node, label }) => node === 'talker-0' && label === 'scores')
    expect(Object.values(data)).toEqual(Array(12).fill(score))
  })

  test.each([
    [{ ip: 'localhost' }, 'the ip of talker-0 is no IP address: "localhost"'],
    [{ bandwidthBytesPerSecond: 0 }, 'the bandwidth of talker-0 must be above 0'],
    [{ router: 'libp2' }, 'unknown network.router "libp2"'],
  ])('%j is refused', async (network, text) => {
    await expect(record(line({ network, until: 1 }))).rejects.toThrow(text)
  })

  test('the real signature check is back after a run', async () => {
    const verify = () => publicKeyFromRaw(new Uint8Array(32).fill(1)).verify
    const before = verify()
    await record(line({ until: 200 }))
    expect(verify()).toBe(before)
  })
})
