import { runScenario } from 'turncoat'
import { experiment } from 'turncoat/scoring'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { encodeRpc } from '../../../src/p2p/gossip/rpc.js'
import type { RpcFrame } from '../../../src/p2p/gossip/rpc-frame.js'
import { readReport } from '../../../src/report/read-report.js'
import { SimulatedStream } from '../../../src/sim/net/stream.js'
import { runExperiment } from '../../support/experiments.js'
import { useScratch } from '../../support/scratch.js'

const { newPath } = useScratch()
const quiet = { scoring: false, signing: false, jitter: 0, countBytes: true }
const brief = { ...quiet, warmup: '2s', duration: '1s', cooldown: '2s' }
const once = (sizeBytes, from = 'a') => ({ blocks: { from, count: 1, sizeBytes } })
const singles = { a: { count: 1 }, b: { count: 1 }, c: { count: 1 } }

describe('on a line of three', () => {
  const line = {
    ...brief,
    topology: 'line',
    groups: singles,
    latency: '40ms',
    traffic: once('100KB'),
  }

  it.each(['fifo', 'fair'])(
    'bytes and latency are those worked out by hand (%s)',
    async (bandwidthSharing) => {
      const { metrics } = await runExperiment({
        ...line,
        bandwidthSharing,
        idontwant: false,
        bandwidthBytesPerSecond: '8Mbps',
        validationDelay: '7ms',
      })
      // Each field has a tag and a length. The frame's own length takes three bytes more.
      const [code, cbor, channel, counter, nonce] = [1, 11, 2 + 6, 2, 2 + 8]
      const envelope = 4 + code + cbor + 100_000 + channel + counter + nonce
      const message = 4 + (4 + envelope) + (2 + 'blocks/turncoat-test'.length)
      const hopMs = (message + 3) / 1000 + 40 + 7
      expect(metrics).toMatchObject({
        bytes: 2 * (message + 3),
        bytesFirst: 2 * message,
        bytesDuplicate: 0,
        bytesControl: 6,
        'a.bytesSentFirst': message,
        'a.bytesReceived': 0,
        'b.bytesSentFirst': message,
        'c.bytesSent': 0,
        'c.bytesReceivedFirst': message,
      })
      expect(metrics.timeTo50PercentMs).toBeCloseTo(hopMs, 2)
      expect(metrics.timeToAllMs).toBeCloseTo(2 * hopMs, 2)
      expect(metrics.latencyMeanMs).toBeCloseTo(1.5 * hopMs, 2)
    },
  )

  it("the slower end sets a hop's pace, and regions its latency", async () => {
    const { metrics } = await runExperiment({
      ...line,
      bandwidthBytesPerSecond: '10MB/s',
      regions: {
        east: { latency: { east: '5ms', west: '80ms' } },
        west: { downlinkBytesPerSecond: '500KB/s' },
      },
      groups: {
        a: { count: 1, region: 'east' },
        b: { count: 1, region: 'east' },
        c: { count: 1, region: 'west' },
      },
    })
    expect(metrics['b.latencyMeanMs']).toBeCloseTo(10 + 5, 0)
    expect(metrics['c.latencyMeanMs']).toBeCloseTo(15 + 200 + 80, 0)
  })

  it("carries Ethereum's largest message on a topic with its real name", async () => {
    const name = '/eth2/6a95a1a9/beacon_block/ssz_snappy'
    const { metrics } = await runExperiment({
      ...line,
      topics: { [name]: { validationDelay: '100ms' } },
      traffic: { [name]: once('10MiB').blocks },
    })
    expect(metrics).toMatchObject({ deliveryRate: 1, timeToAllMs: 280 })
  })
})

it.each([
  ['fifo', 150],
  ['fair', 200],
])(
  'with %s sharing, two copies of 100 ms each take %d ms on average',
  async (bandwidthSharing, meanMs) => {
    const { metrics } = await runExperiment({
      ...brief,
      bandwidthSharing,
      topology: 'line',
      groups: singles,
      latency: 0,
      bandwidthBytesPerSecond: '1MB/s',
      traffic: once('100KB', 'b'),
    })
    expect(metrics.latencyMeanMs).toBeCloseTo(meanMs, 0)
  },
)

it.each(['chainsafe', 'libp2p'])(
  'IDONTWANT spares the %s router its duplicates',
  async (router) => {
    const run = (idontwant) =>
      runExperiment({
        ...brief,
        router,
        idontwant,
        topology: 'full-mesh',
        groups: singles,
        validationDelay: '100ms',
        traffic: once('2KB'),
      })
    // b and c get it together, and each hears of that while it validates.
    const [on, off] = [(await run(true)).metrics, (await run(false)).metrics]
    expect(on).toMatchObject({ deliveryRate: 1, duplicates: 0, bytesDuplicate: 0 })
    expect(off).toMatchObject({ deliveryRate: 1, duplicates: 2, bytesDuplicate: off.bytesFirst })
    expect(on.bytesControl).toBeGreaterThan(off.bytesControl)
  },
)

describe('a node that goes down', () => {
  const steady = {
    ...quiet,
    warmup: '1s',
    duration: '8s',
    cooldown: '1s',
    traffic: { blocks: { perSecond: 4 } },
  }

  it('is owed nothing from then on, unless it had long been cut off', async () => {
    const groups = { a: { count: 3, connectTo: 'a' }, b: { count: 1, leaveAt: '5010ms' } }
    const traffic = { blocks: { from: 'a', perSecond: 4 } }
    const left = await runExperiment({ ...steady, groups, traffic })
    expect(left.pick('crash')).toHaveLength(1)
    expect(left.metrics.deliveryRate).toBe(1)
    const alone = { ...groups, b: { ...groups.b, connections: 0 } }
    const { metrics } = await runExperiment({ ...steady, groups: alone, traffic })
    // Of the 17 messages before it left, the last 4 had had less than the cool-down.
    expect(metrics.deliveryRate).toBeCloseTo(64 / (64 + 13))
    expect(metrics).not.toHaveProperty('timeToAllMs')
  })

  it("comes back under churn, keeps its turns, and has the metrics' latencies in its report", async () => {
    const groups = { a: { count: 6, churn: { every: '2s', downtime: '1s' } } }
    const params = { experiment: { version: 1, ...steady, jitter: '30ms', groups } }
    const events = []
    const { verdict, metrics, trace } = await runScenario(experiment, {
      params,
      out: newPath('out'),
      onEvent: (event) => events.push(event),
    })
    const all = (kind) => events.filter((event) => event.kind === kind)
    expect(verdict).toBe('pass')
    expect(all('crash')).toHaveLength(4)
    expect(all('start').length).toBeGreaterThan(6)
    expect(metrics.deliveryRate).toBeGreaterThan(0.95)
    const beganMs = all('start')[0].timeMs
    for (const { timeMs } of all('send')) expect(Math.round(timeMs - beganMs) % 250).toBe(0)
    const percentiles = new Map((await readReport(trace)).latency.percentiles)
    expect([50, 90, 99].map((percent) => percentiles.get(percent))).toEqual([
      metrics.latencyP50Ms,
      metrics.latencyP90Ms,
      metrics.latencyP99Ms,
    ])
  })
})

describe('a frame that is handed over whole', () => {
  it.each([
    ['chainsafe', true],
    ['libp2p', false],
  ])('gives the run that its bytes would, on %s', async (router, signing) => {
    const run = () =>
      runExperiment({
        ...brief,
        router,
        signing,
        scoring: true,
        preset: 'lotus',
        jitter: '20ms',
        defences: { enabled: true },
        bandwidthBytesPerSecond: '200KB/s',
        overlay: { D: 2, floodPublish: false, heartbeat: '200ms' },
        groups: { a: { count: 6, connections: 3 }, spammer: { count: 1, corrupt: true } },
        traffic: {
          blocks: { perSecond: 3, sizeBytes: '4KB' },
          spam: { topic: 'blocks', from: 'spammer', perSecond: 2, invalidPercent: 50 },
        },
      })
    const whole = await run()
    const spy = vi.spyOn(SimulatedStream.prototype, 'writeWhole').mockImplementation(function (
      frame: RpcFrame,
    ) {
      expect(frame.sizeBytes).toBe(encodeRpc(frame.rpc).length)
      this.write(frame.toBytes())
    })
    onTestFinished(() => spy.mockRestore())
    expect((await run()).traceDigest).toBe(whole.traceDigest)
    expect(spy.mock.calls.some(([{ rpc }]: [RpcFrame]) => rpc.control?.iwant.length)).toBe(true)
    expect(whole.metrics['spammer.bytesSentRejected']).toBeGreaterThan(0)
  })
})
