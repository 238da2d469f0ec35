import { assertScenario, defineScenario, runScenario } from 'turncoat'
import { experimentSetup } from 'turncoat/scoring'
import { describe, expect, test } from 'vitest'

const metricsOf = async (name, params, options = {}) =>
  (await assertScenario(name, { params, ...options })).metrics

describe('invalid-flood', () => {
  // The first n for which n² × topic weight × P4 weight is below the graylist threshold.
  test.each([
    ['lotus', 'chainsafe', 6],
    ['lotus', 'libp2p', 6],
    ['lodestar', 'chainsafe', 13],
    ['evaluation', 'libp2p', 21],
  ])('under %s, the %s router graylists after %d', async (preset, router, count) => {
    const metrics = await metricsOf('invalid-flood', { preset }, { router })
    expect(metrics).toMatchObject({ invalidToGraylist: count, honestPenalised: 0 })
  })

  test('without scoring the victim validates the whole flood', async () => {
    const scored = await metricsOf('invalid-flood', {})
    const unscored = await metricsOf('invalid-flood', { scoring: 'off' })
    expect(unscored.invalidToGraylist).toBeUndefined()
    expect(unscored.invalidValidated).toBeGreaterThan(2 * scored.invalidValidated)
  })
})

describe('topic-starve', () => {
  const small = { subnets: 12, seconds: 20 }

  test('the attacker starves a topic, and keeps its score and its place', async () => {
    const metrics = await metricsOf('topic-starve', small)
    expect(metrics).toMatchObject({ starvedDeliveryRate: 0, attackerMeshShare: 1 })
    expect(metrics.attackerP3).toBeLessThan(-10)
    expect(metrics.attackerScoreMin).toBeGreaterThan(0)
  })

  test('starving every topic gets it pruned', async () => {
    const metrics = await metricsOf('topic-starve', { ...small, starve: 'all' })
    expect(metrics.timeToLeaveMeshMs).toBeLessThan(20_000)
  })
})

describe('the attacks of the 2020 study', () => {
  // Too small for the bounds of the full size, so these compare each run with its control.
  const small = { honest: 15, sybils: 24, connections: 3, perSecond: 0.5 }

  test.each([
    ['eclipse', { seconds: 50 }],
    ['censor', { seconds: 50 }],
    ['degrade', { seconds: 50 }],
    ['cold-boot', { seconds: 80, sybilConnections: 8 }],
    ['covert-flash', { seconds: 110, sybilConnections: 8 }],
    ['sybil-ip', { seconds: 20, sybilConnections: 8 }],
  ])('%s does less harm with scoring than without', async (name, own) => {
    const run = (scoring) => runScenario(name, { params: { ...small, ...own, scoring } })
    const [on, off] = [(await run('on')).metrics, (await run('off')).metrics]
    expect(Math.min(on.withheld, off.withheld)).toBeGreaterThan(0)
    expect(on.deliveryRate).toBeGreaterThan(0.99)
    expect(on.latencyP99Ms).toBeLessThan(off.latencyP99Ms)
  })

  test('a prune for too few deliveries is remembered, however thin the traffic', async () => {
    const metrics = await metricsOf('eclipse', { honest: 10, sybils: 1, seconds: 35 })
    expect(metrics.honestP3b).toBeLessThan(0)
  })
})

describe('an attack in an experiment', () => {
  const experiment = (attack, more = {}) => ({
    version: 1,
    groups: { honest: { count: 3 }, sybil: { count: 1, corrupt: true } },
    traffic: { blocks: { perSecond: 20 } },
    warmup: '1s',
    duration: '5s',
    cooldown: '0s',
    attack,
    ...more,
  })

  test.each([
    [{ name: 'eclipse' }, 98, 100],
    [{ name: 'degrade', percent: 50 }, 35, 65],
    [{ name: 'censor', victims: 'honest-1' }, 32, 34],
  ])('%j withholds its share of 100 messages', async (attack, least, most) => {
    const setup = experimentSetup(experiment(attack, { scoring: false }), 1)
    const scenario = defineScenario({ name: 'share', runtime: 'sim-gossip', ...setup })
    const { withheld } = await metricsOf(scenario, {})
    expect(withheld).toBeGreaterThanOrEqual(least)
    expect(withheld).toBeLessThanOrEqual(most)
  })

  test.each([
    [{ name: 'censor', victims: 'honest-7' }, {}, 'attack.victims: no group or node is named'],
    [{ name: 'censor', victims: 'honest-0' }, { signing: false }, 'no author to censor'],
    [{ name: 'degrade', percent: 120 }, {}, 'attack.percent'],
    [{ name: 'cold-boot' }, {}, 'attack.start: a cold boot begins with the network'],
    [{ name: 'covert-flash', start: '0s' }, {}, 'attack.start: it must be after the Sybils join'],
    [{ name: 'sybil-ip' }, {}, 'give a corrupt group "ips"'],
    [{ name: 'invalid-flood', topic: 'block' }, {}, 'attack.topic: no topic is named "block"'],
    [{ name: 'topic-starve', topics: 'block' }, {}, 'attack.topics: no topic is named "block"'],
  ])('%j is refused', (attack, more, text) => {
    expect(() => experimentSetup(experiment(attack, more), 1)).toThrow(text)
  })
})
