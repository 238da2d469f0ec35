import { describe, expect, it } from 'vitest'
import { parseQuantity } from '../../../src/base/quantity.js'
import { checkExperiment } from '../../../src/scoring/file/check.js'
import { readExperiment } from '../../../src/scoring/file/experiment-file.js'
import { presets } from '../../../src/scoring/index.js'
import { runExperiment } from '../../support/experiments.js'
import { useScratch } from '../../support/scratch.js'

const { write } = useScratch()
const BASE = 'version: 1\npreset: lotus\nduration: 5s\ngroups:\n  a: { count: 3 }\n'
const read = (more, overrides?) => readExperiment(write('x.yaml', BASE + more), overrides)
const layOut = (fields) =>
  checkExperiment({ version: 1, duration: '1s', groups: { a: { count: 3 } }, ...fields }).context
const BLOCKS = '/eth2/6a95a1a9/beacon_block/ssz_snappy'

describe('a parameter', () => {
  it.each([
    ['GossipSubParams: { D: 7, Dlo: 5, HeartbeatInterval: 700ms, IWantFollowupTime: 0m4s }'],
    ['overlay: { mesh_n: 7, mesh_n_low: 5, heartbeat_interval: { secs: 0, nanos: 700000000 } }'],
    ['overlay: { D: 7, D_low: 5, heartbeat_interval: 700ms }'],
    ['durationUnit: ms\noverlay: { D: 7, Dlo: 5, heartbeatInterval: 700 }'],
    ['durationUnit: ns\noverlay: { D: 7, Dlo: 5, HeartbeatInterval: 700_000_000 }'],
  ])('can be written %j', (more) => {
    expect(read(more).experiment.overlay).toMatchObject({ D: 7, Dlo: 5, heartbeat: '700ms' })
  })

  it('keeps its line under another name, and says so if it has no effect', () => {
    const more = 'score:\n  SkipAtomicValidation: true\n  Topics:\n    /x/1.0:\n      TopicWeight: '
    expect(() => read(`${more}-1`)).toThrow(/x.yaml:10: topics.\/x\/1.0.score.topicWeight/)
    const { experiment, warnings } = read(`${more}1`, { 'topics./x/1.0.score.topic_weight': '2' })
    expect(experiment.topics['/x/1.0'].score).toEqual({ topicWeight: 2 })
    expect(warnings[0]).toMatch(/x.yaml:7: score.SkipAtomicValidation: it has no effect/)
  })

  it.each([
    ['overlay: { D: 4, mesh_n: 5 }', /mesh_n: it is D, which is given already/],
    ['durationUnit: us\nscore: { DecayInterval: 1000 }', /:6: durationUnit: "us" is not valid/],
    ['score: { DecayInterval: { secs: 1, millis: 500 } }', /millis: .*only secs and nanos/],
    ['score: { DecayInterval: { secs: 1, nanos: many } }', /nanos: it must be a number/],
    ['score: { DecayInterval: 1000000000 }', /:6: .*has no unit.*"durationUnit"/],
    ['score: { GossipThreshold: -5 }', /belongs under "thresholds"/],
    ['bandwidthBytesPerSecond: 50MB', /a rate such as 50Mbps/],
    ['traffic: { blocks: { every: 1s, sizeBytes: 11MiB } }', /at most 10485760/],
    ['traffic: { blocks: {} }', /needs "perSecond" or "every"/],
    ['regions: { x: { latency: { y: 1ms } }, y: {}, z: {} }', /neither it nor "z" gives/],
    ['  b: { count: 1, region: mars }', /no region is named "mars"/],
    ['  b: { count: 1, leaveAt: 1h }', /leaveAt: the run has ended/],
  ])('in %j is refused', (more, message) => {
    expect(() => read(more)).toThrow(message)
  })

  it('may be zero wherever Go lets it be', async () => {
    const zeros = Object.fromEntries(Object.keys(presets.go.topics.blocks).map((key) => [key, 0]))
    const { verdict, metrics } = await runExperiment({
      preset: 'go',
      score: {
        Topics: { [BLOCKS]: zeros },
        IPColocationFactorWhitelist: ['10.0.0.0/8'],
        IPColocationFactorWeight: -1,
        IPColocationFactorThreshold: 1,
      },
      groups: { a: { count: 3, ips: 1 }, b: { count: 1, router: 'libp2p', preset: 'prysm' } },
      warmup: '0s',
      duration: '2s',
      cooldown: '0s',
      observers: 'a',
    })
    // The shared address is outside the range, and b's is inside it.
    expect([verdict, metrics.honestScore]).toEqual(['pass', -2 / 3])
  })
})

it.each([
  ['size', '128KB', 128_000],
  ['size', '1 MiB', 1_048_576],
  ['size', '16_000B', 16_000],
  ['rate', '50Mbps', 6_250_000],
  ['rate', '1.5 MB/s', 1_500_000],
  ['rate', '50MB', undefined],
])('the %s %s is %s bytes', (kind, text, bytes) => {
  expect(parseQuantity(kind, text)).toBe(bytes)
})

it.each([
  [{ D: 4 }, { Dlo: 3, Dhi: 6, Dscore: 4, Dout: 2 }],
  [{ D: 16 }, { Dlo: 12, Dhi: 24 }],
  [{ D: 0 }, { Dlo: 0, Dhi: 0, Dout: 0 }],
  [{ D: 10 }, { Dlo: 6, Dhi: 12 }],
  [
    { D: 10, Dlo: 'auto', Dhi: 'auto' },
    { Dlo: 8, Dhi: 15 },
  ],
])("%j gives Lotus's overlay the bounds %j", (overlay, bounds) => {
  expect(layOut({ preset: 'lotus', overlay }).scorers[0].overlay).toMatchObject(bounds)
})

it("gives each group its own preset's parameters for a real topic, and its share of the regions", () => {
  const { scorers, nodes } = layOut({
    topics: { [BLOCKS]: {} },
    regions: { east: { share: 3 }, west: {} },
    groups: { a: { count: 3, preset: 'prysm' }, b: { count: 5, preset: 'lighthouse' } },
  })
  expect(
    scorers.map(({ score, overlay }) => [score.channels[BLOCKS], overlay.D, overlay.floodPublish]),
  ).toEqual([
    [presets.prysm.topics.blocks, 8, false],
    [presets.lighthouse.topics.blocks, 5, false],
  ])
  expect(nodes.filter(({ region }) => region === 'west')).toHaveLength(2)
})

describe('a run that is too short', () => {
  const doubts = (fields) =>
    checkExperiment({
      version: 1,
      duration: '10s',
      groups: { a: { count: 3 }, x: { count: 1, corrupt: true } },
      ...fields,
    })
      .doubts.map(({ message }) => message)
      .join('\n')

  it('for P3 proves nothing about honest peers', async () => {
    const run = (activation) =>
      runExperiment({
        preset: 'evaluation',
        topics: { blocks: { score: { meshMessageDeliveriesActivation: activation } } },
        groups: { a: { count: 3 } },
        warmup: '0s',
        duration: '4s',
        cooldown: '0s',
        pass: { honestPenalised: { max: 0 } },
      })
    expect(await run('1m')).toMatchObject({
      verdict: 'inconclusive',
      reason: expect.stringMatching(/P3 is activated/),
    })
    expect((await run('2s')).verdict).toBe('fail')
  })

  it.each([
    [/backoff ends/, { preset: 'lotus', attack: { name: 'eclipse' } }],
    [/any counter decays/, { preset: 'prysm', warmup: '0s', cooldown: '0s' }],
    [
      /P4 .* has decayed/,
      {
        preset: 'lotus',
        traffic: { blocks: { from: 'x', perSecond: 1, invalidPercent: 100, stop: '2s' } },
      },
    ],
    [
      /decay to the threshold/,
      {
        preset: 'evaluation',
        duration: '2m',
        traffic: { blocks: { perSecond: 120 } },
        attack: { name: 'covert-flash', start: '90s' },
      },
    ],
  ])('says %s, if an expectation depends on it', (message, fields) => {
    expect(doubts({ ...fields, pass: { attackerMeshShare: { max: 0 } } })).toMatch(message)
    expect(doubts(fields)).not.toMatch(message)
  })
})
