import * as chainsafe from '@chainsafe/libp2p-gossipsub/score'
import * as libp2p from '@libp2p/gossipsub/score'
import { experimentSetup, presets } from 'turncoat/scoring'
import { describe, expect, it } from 'vitest'
import { runExperiment } from '../../support/experiments.js'

const NAMES = Object.keys(presets)
const groups = { honest: { count: 4 } }
const warningsOf = (fields) =>
  experimentSetup({ version: 1, groups: { honest: { count: 20 } }, duration: '10s', ...fields }, 1)
    .warnings

describe.each([
  ['chainsafe', chainsafe],
  ['libp2p', libp2p],
])('for the %s router', (_, router) => {
  const { topics, appSpecificScore, ...routerParams } = router.defaultPeerScoreParams
  const keys = (object) => Object.keys(object).sort()

  it.each(NAMES)('%s has every field, and passes its own validation', (name) => {
    const preset = presets[name]
    expect(keys(preset.params)).toEqual(keys(routerParams))
    expect(keys(preset.thresholds)).toEqual(keys(router.defaultPeerScoreThresholds))
    for (const topic of Object.values(preset.topics)) {
      expect(keys(topic)).toEqual(keys(router.defaultTopicScoreParams))
    }
    router.validatePeerScoreParams({ ...preset.params, topics: preset.topics, appSpecificScore })
  })

  it('default is its defaults, but for the whitelist', () => {
    expect(topics).toEqual({})
    expect({ ...presets.default.params, IPColocationFactorWhitelist: new Set() }).toEqual(
      routerParams,
    )
    expect(presets.default.thresholds).toEqual(router.defaultPeerScoreThresholds)
    expect(presets.default.topics.blocks).toEqual(router.defaultTopicScoreParams)
  })
})

it.each([
  ['blocks', 1],
  ['aggregates', 1024],
  ['attestations', 512],
])("Lodestar's and Lighthouse's %s follow from %d messages a slot", (name, rate) => {
  for (const client of ['lodestar', 'lighthouse']) {
    const topic = presets[client].topics[name]
    const { topicWeight, meshMessageDeliveriesDecay: decay } = topic
    const cap = (2 * rate) / 8 / (1 - topic.firstMessageDeliveriesDecay)
    const threshold = ((rate / 50) * decay) / (1 - decay)
    const p3 = client === 'lodestar' ? -107.5 / topicWeight / threshold ** 2 : -topicWeight
    const derived = {
      firstMessageDeliveriesCap: cap,
      firstMessageDeliveriesWeight: 40 / cap,
      meshMessageDeliveriesThreshold: threshold,
      meshMessageDeliveriesWeight: p3,
      meshFailurePenaltyWeight: p3,
      invalidMessageDeliveriesWeight: -107.5 / topicWeight,
    }
    for (const [field, value] of Object.entries(derived)) {
      expect(topic[field] / value, `${client} ${field}`).toBeCloseTo(1, 2)
    }
  }
})

describe('a warning', () => {
  it('names a topic that is not scored', () => {
    expect(warningsOf({ preset: 'lotus', topics: { votes: {} } })).toEqual([
      expect.stringMatching(/^topics.votes: invalid messages on it cost nothing.*no such topic/),
    ])
    const weightless = { blocks: { score: { topicWeight: 0 } } }
    expect(warningsOf({ preset: 'lotus', topics: weightless })).toHaveLength(1)
    expect(warningsOf({ preset: 'lotus', topics: { votes: { like: 'messages' } } })).toEqual([])
    expect(warningsOf({ preset: 'lotus', topics: { votes: {} }, scoring: 'off' })).toEqual([])
  })

  it("says that a ban of -1000 never reaches Lighthouse's thresholds", () => {
    const withBan = (banPenalty) =>
      warningsOf({
        preset: 'lighthouse',
        duration: '7m',
        traffic: { blocks: { perSecond: 1 } },
        defences: { enabled: true, banPenalty },
      })
    expect(withBan(-1000)).toEqual([
      expect.stringMatching(/can never reach the gossipThreshold of -4000/),
    ])
    expect(withBan(-16_000)).toEqual([expect.stringMatching(/graylistThreshold/)])
    expect(withBan(-16_001)).toEqual([])
  })

  it('is all that a breach of the specification gets, if the routers run with it', () => {
    expect(warningsOf({ preset: 'lotus', overlay: { Dout: 5 } })).toEqual([
      expect.stringMatching(/Dout <= D \/ 2/),
    ])
  })

  it('counts that deliveries are shared among the mesh, and that a flow may stop', () => {
    const withFlow = (flow) => warningsOf({ preset: 'default', traffic: { blocks: flow } })
    // All of 60 a second would be three times the threshold of 20. A sixth of it is half.
    expect(withFlow({ perSecond: 60 })).toEqual([
      expect.stringMatching(/threshold of 20 is above the traffic/),
    ])
    expect(withFlow({ perSecond: 200 })).toEqual([])
    expect(withFlow({ perSecond: 200, stop: '10s' })).toHaveLength(1)
    expect(withFlow({ perSecond: 200, invalidPercent: 90 })).toHaveLength(1)
  })

  it.each([
    ['default', true],
    ['evaluation', true],
    ['lighthouse', true],
    ['lodestar', true],
    ['lotus', false],
    ['prysm', false],
  ])('comes before %s penalises a silent network, and only then', async (preset, warns) => {
    const twiceMs = 2 * presets[preset].topics.blocks.meshMessageDeliveriesActivation
    const { warnings = [], samples } = await runExperiment({
      preset,
      groups,
      duration: `${twiceMs}ms`,
      sampleInterval: `${twiceMs / 100}ms`,
    })
    const scores = samples('scores').flatMap(({ data }) => Object.values(data))
    expect(scores.length).toBeGreaterThan(1000)
    expect(warnings.some((text) => text.includes('above the traffic'))).toBe(warns)
    // The default preset's P1 of 3,600 outweighs its P3 of -400, and Lighthouse's P3 is slight.
    const hidden = ['default', 'lighthouse'].includes(preset)
    expect(scores.some((score) => score < 0)).toBe(warns && !hidden)
  })
})
