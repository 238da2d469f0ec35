import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { splitScore } from '../../../src/p2p/scoring/score-split.js'
import { DeliveryMeter, FOLLOWED_MAX } from '../../../src/scoring/meters/delivery-meter.js'
import { Histogram } from '../../../src/base/histogram.js'
import { planLinks } from '../../../src/scoring/layout/links.js'
import { checkExperiment } from '../../../src/scoring/file/check.js'
import { runExperiment } from '../../support/experiments.js'

const layOut = (fields) => checkExperiment({ version: 1, duration: '10s', ...fields }).context
const brief = { preset: 'lotus', warmup: '2s', duration: '4s', cooldown: '2s' }

describe.each(['chainsafe', 'libp2p'])('on the %s router', (router) => {
  it('the terms add up to every score, and each of them is met', async () => {
    const { samples, metrics } = await runExperiment({
      router,
      preset: 'evaluation',
      signing: false,
      warmup: '0s',
      duration: '8s',
      score: { topicScoreCap: 1, IPColocationFactorWeight: -0.01, behaviourPenaltyWeight: -0.5 },
      topics: { blocks: { score: { meshMessageDeliveriesActivation: '3s' } }, votes: {} },
      // A thin mesh makes nodes ask for messages, and no answer can be in time, which P7 counts.
      overlay: {
        D: 2,
        Dlo: 1,
        Dhi: 2,
        Dscore: 1,
        Dout: 0,
        floodPublish: false,
        iwantFollowup: '1ms',
      },
      latency: '600ms',
      groups: {
        honest: { count: 5, applicationScore: 0.5 },
        sybil: { count: 3, corrupt: true, ips: 1 },
      },
      traffic: {
        blocks: { perSecond: 3 },
        votes: { perSecond: 1 },
        spam: { topic: 'votes', from: 'sybil-0', perSecond: 1, invalidPercent: 50 },
      },
      observers: 'honest',
    })
    const [{ data: settings }] = samples('score-params')
    const met = new Set()
    for (const { score, stats } of samples('score-stats').flatMap(({ data }) =>
      Object.values(data),
    )) {
      const terms = Object.entries(splitScore(stats, settings))
      expect(terms.reduce((sum, [, value]) => sum + value, 0)).toBeCloseTo(score, 9)
      for (const [term, value] of terms) if (value !== 0) met.add(term)
    }
    expect([...met].sort()).toEqual(['cap', 'p1', 'p2', 'p3', 'p3b', 'p4', 'p5', 'p6', 'p7'])
    const parts = Object.keys(metrics).filter((name) => /^attacker(P\d|Cap)/.test(name))
    expect(parts.reduce((sum, name) => sum + metrics[name], 0)).toBeCloseTo(
      metrics.attackerScore,
      9,
    )
  })

  it('fifteen peers on one address score exactly -125 by default', async () => {
    const withIps = (ips) =>
      runExperiment({
        router,
        warmup: '0s',
        duration: '1s',
        cooldown: '0s',
        observers: 'hub',
        topics: { blocks: { scoring: false } },
        groups: { hub: { count: 1, connections: 0 }, peer: { count: 15, connectTo: 'hub', ips } },
      })
    expect((await withIps(1)).metrics).toMatchObject({
      honestScore: -125,
      honestP6: -125,
      honestPenalised: 15,
    })
    expect((await withIps(2)).metrics).toMatchObject({ honestScore: 0, honestPenalised: 0 })
  })

  it('latency is that of the links, and duplicates are the copies beyond the first', async () => {
    const on = (topology) =>
      runExperiment({
        ...brief,
        router,
        topology,
        latency: '40ms',
        jitter: 0,
        groups: { node: { count: 5 } },
        traffic: { blocks: { from: 'node-0', perSecond: 2 } },
      })
    expect((await on('line')).metrics).toMatchObject({
      published: 8,
      deliveryRate: 1,
      duplicates: 0,
      latencyP50Ms: 80,
      latencyP99Ms: 160,
      latencyMaxMs: 160,
    })
    // Each of the four receivers passes it to the other three.
    expect((await on('full-mesh')).metrics).toMatchObject({
      latencyMaxMs: 40,
      duplicatesPerDelivery: 3,
    })
  })
})

describe('an experiment', () => {
  const flood = {
    ...brief,
    groups: { honest: { count: 3 }, spammer: { count: 1, corrupt: true } },
    traffic: {
      spam: { topic: 'blocks', from: 'spammer', perSecond: 2, invalidPercent: 100, start: '2s' },
    },
    sampleInterval: '100ms',
    pass: { timeToGraylistMs: { max: 5000 } },
  }

  it('times the pruning and the graylisting of a spammer, which need scoring', async () => {
    const { verdict, metrics, drops } = await runExperiment(flood)
    expect(verdict).toBe('pass')
    expect(drops['bad-body']).toBeGreaterThanOrEqual(18)
    expect(metrics).toMatchObject({
      attackerMeshShare: 0,
      prunedShare: 1,
      graylistedShare: 1,
      honestPenalised: 0,
    })
    expect(metrics.attackerMeshSharePeak).toBeCloseTo(1 / 3)
    // The sixth invalid message, sent after 2.5 s, is the one that passes Lotus's threshold.
    expect(metrics.timeToGraylistMs).toBeGreaterThan(2500)
    expect(metrics.timeToGraylistMs).toBeLessThan(2700)
    expect(metrics.timeToPruneMs).toBeLessThan(2200)
    // The wait counts from the first invalid message, however long after the warm-up that is.
    const early = await runExperiment({ ...flood, warmup: '0s', duration: '6s' })
    expect(early.metrics.timeToGraylistMs).toBe(metrics.timeToGraylistMs)

    const control = await runExperiment({ ...flood, scoring: false })
    expect(control).toMatchObject({
      verdict: 'fail',
      reason: expect.stringMatching(/never happened/),
    })
    expect(control.metrics.attackerMeshShare).toBeCloseTo(1 / 3)
  })

  it('counts a ban as a pruning, with no scoring at all', async () => {
    const spam = { ...flood.traffic.spam, perSecond: 200, stop: '3s' }
    const { metrics, events } = await runExperiment({
      ...flood,
      traffic: { spam },
      scoring: false,
      defences: { enabled: true },
    })
    expect(events.filter(({ label }) => label === 'ban')).toHaveLength(3)
    expect(metrics).toMatchObject({ prunedShare: 1, graylistedShare: 0, attackerMeshShare: 0 })
  })

  it('counts a subscriber that is cut off, but not one that has yet to join or is corrupt', async () => {
    const groups = {
      a: { count: 3, connectTo: 'a' },
      late: { count: 1, connectTo: 'a', joinAt: '3200ms' },
      spy: { count: 1, connectTo: 'a', corrupt: true },
    }
    const fields = { ...brief, traffic: { blocks: { from: 'a', perSecond: 1 } } }
    const whole = await runExperiment({ ...fields, groups })
    expect(whole.metrics).toMatchObject({ published: 4, deliveryRate: 1 })
    const startMs = whole.events.find(({ kind }) => kind === 'start').timeMs
    const joins = whole.samples('connected').filter(({ node }) => node === 'late-0')
    expect(joins.map(({ timeMs }) => Math.floor((timeMs - startMs) / 1000))).toEqual([3, 3, 3])

    const cut = await runExperiment({
      ...fields,
      groups: { ...groups, alone: { count: 1, connections: 0 } },
    })
    expect(cut.metrics.deliveryRate).toBeCloseTo(10 / 14)
  })

  it('breaks a condition on a metric that had nothing to measure', async () => {
    const pass = { deliveryRate: { min: 0 } }
    const { reason } = await runExperiment({ ...brief, groups: { a: { count: 2 } }, pass })
    expect(reason).toMatch(/nothing to measure deliveryRate on/)
  })

  it('does not take that for a break that it expects, as it does a total loss', async () => {
    const pass = { latencyP99Ms: { max: 100, expect: 'break' } }
    const fields = { ...brief, groups: { a: { count: 2, connections: 0 } }, pass }
    expect((await runExperiment(fields)).verdict).toBe('inconclusive')
    const lost = await runExperiment({ ...fields, traffic: { blocks: { perSecond: 1 } } })
    expect(lost).toMatchObject({ verdict: 'pass', metrics: { deliveryRate: 0 } })
  })

  it('sends its share of invalid messages, though each publisher sends only one', async () => {
    const { metrics } = await runExperiment({
      ...brief,
      warmup: '0s',
      groups: { a: { count: 8, connections: 2 } },
      traffic: { blocks: { perSecond: 2, invalidPercent: 25 } },
    })
    expect(metrics.published).toBe(6)
  })

  it('gives each node its connections, to the groups that it names, by the seed', () => {
    const layout = layOut({
      groups: {
        honest: { count: 50, connections: 4 },
        sybil: { count: 20, connections: 9, corrupt: true },
      },
    })
    const { dials } = planLinks(layout, 1)[0].topology
    const links = Object.entries(dials).flatMap(([from, all]) => all.map((to) => [from, to]))
    expect(dials['honest-7']).toHaveLength(4)
    expect(new Set(links.map((link) => link.toSorted().join())).size).toBe(50 * 4 + 20 * 9)
    expect(links.every(([from, to]) => from !== to && to.startsWith('honest'))).toBe(true)
    expect(planLinks(layout, 1)[0].topology.dials).toEqual(dials)
    expect(planLinks(layout, 2)[0].topology.dials).not.toEqual(dials)
  })
})

describe('the delivery meter', () => {
  const meter = () => new DeliveryMeter(layOut({ warmup: '0s', groups: { a: { count: 2 } } }))
  const send = (messageId) => ({ kind: 'send', node: 'a-0', channel: 'blocks', messageId })
  const deliver = (messageId) => ({ kind: 'deliver', node: 'a-1', messageId })

  it('pairs a delivery with a send that enters the trace after it', () => {
    const measured = meter()
    measured.onEvent(deliver('m'), 17)
    measured.onEvent(send('m'), 10)
    expect(measured.figures()).toMatchObject({ deliveryRate: 1, latencyMaxMs: 7 })
  })

  it('follows a bounded number of messages, and counts those that it gives up', () => {
    const measured = meter()
    for (let id = 0; id <= FOLLOWED_MAX; id++) measured.onEvent(send(`${id}`), 1)
    measured.onEvent(deliver('0'), 90)
    measured.onEvent(deliver(`${FOLLOWED_MAX}`), 3)
    expect(measured.figures()).toMatchObject({ forgotten: FOLLOWED_MAX / 2, latencyMaxMs: 2 })
  })

  it('gives percentiles to within half a percent', () => {
    const values = fc.array(fc.double({ min: 10, max: 1e8, noNaN: true }), { minLength: 1 })
    const property = fc.property(values, fc.integer({ min: 1, max: 100 }), (all, percent) => {
      const histogram = new Histogram()
      for (const value of all) histogram.add(value)
      const exact = all.toSorted((a, b) => a - b)[Math.ceil((all.length * percent) / 100) - 1]
      expect(Math.abs(histogram.percentile(percent) / exact - 1)).toBeLessThanOrEqual(0.005001)
    })
    fc.assert(property, { seed: 1 })
  })
})
