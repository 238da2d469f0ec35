import { readFileSync } from 'node:fs'
import { Ajv } from 'ajv'
import fc from 'fast-check'
import { ConfigError, openTrace, runScenario } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { parse } from 'yaml'
import { runPlan } from '../../../src/runtime/runner/run-plan.js'
import { createPlan } from '../../../src/scenario/plan.js'
import { readExperiment } from '../../../src/scoring/file/experiment-file.js'
import { experimentJsonSchema } from '../../../src/scoring/file/json-schema.js'
import { parseExperiment } from '../../../src/scoring/file/parse.js'
import { experiment } from '../../../src/scoring/scenario.js'
import { useScratch } from '../../support/scratch.js'

const SAMPLE = 'test/samples/experiment-v1.yaml'
const sample = readFileSync(SAMPLE, 'utf8')
const { folder, write } = useScratch()

// Lines 1 to 5. What a test adds starts on line 6, in the group or at the top.
const BASE = 'version: 1\npreset: lotus\nduration: 5s\ngroups:\n  a: { count: 3 }\n'
const read = (more, overrides?) => readExperiment(write('x.yaml', BASE + more), overrides)

describe('version 1', () => {
  it('runs, and its trace alone repeats the run', async () => {
    const result = await runScenario(SAMPLE, { out: `${folder}/out`, params: { latency: '30ms' } })
    expect(result).toMatchObject({
      scenario: 'Réseau d’essai – €',
      verdict: 'pass',
      router: 'libp2p',
    })
    expect(result.repeat).toBe(
      `turncoat run ${SAMPLE} --runtime sim-gossip --seed 1 --set latency=30ms`,
    )
    expect(result.checks.map(({ held }) => held)).toEqual([false, true])

    const { module, export: name, ...inputs } = (await openTrace(result.trace)).header.address
    expect([module, name]).toEqual(['turncoat/scoring', 'experiment'])
    const again = await runPlan(await createPlan(experiment, inputs), { runtime: 'sim-gossip' })
    expect(again.traceDigest).toBe(result.traceDigest)
  })

  it('gives the same run however it is saved', async () => {
    const reversed = (_, value) =>
      value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value
    const json = JSON.stringify(parse(sample), reversed, '\t').replaceAll('\n', '\r\n')
    const loud = sample.replace('lotus', 'Lotus').replace('libp2p', 'LIBP2P').normalize('NFD')
    const files = [
      SAMPLE,
      write('mes essais/É.JSON', Buffer.from(`\ufeff${json}`, 'utf16le')),
      write('loud.YML', `\ufeff---\n${loud}---\n`),
    ]
    const digests = []
    for (const file of files) digests.push((await runScenario(file)).traceDigest)
    expect(new Set(digests).size).toBe(1)
  })

  it('runs the attack that it names, with its options and its own metrics', async () => {
    const more = '  b: { count: 1, corrupt: on }\nattack: { name: Invalid-Flood, perSecond: 0 }\n'
    const file = write('attack.yaml', `${BASE}${more}pass: { invalidToGraylist: { max: 6 } }`)
    const flood = await runScenario(file, { params: { 'attack.burst': 6 } })
    expect(flood).toMatchObject({ verdict: 'pass', metrics: { invalidToGraylist: 6 } })
    expect(flood.faults[0].hits).toBeGreaterThanOrEqual(6)
    expect((await runScenario(file, { params: { 'attack.burst': 5 } })).verdict).toBe('fail')
  })

  it('is valid input again once its defaults are filled in', () => {
    const parsed = readExperiment(SAMPLE).experiment
    expect(parseExperiment(parsed)).toEqual(parsed)
  })

  it('reads anchors and merges, and an override changes only the group that it names', () => {
    const more =
      '  b: &alike { count: 2, connections: 1 }\n  c: *alike\n  d: { <<: *alike, count: 4 }\n'
    const { b, c, d } = read(more, { 'groups.b.connections': '7' }).experiment.groups
    expect([b, c, d]).toMatchObject([
      { count: 2, connections: 7 },
      { count: 2, connections: 1 },
      { count: 4, connections: 1 },
    ])
  })
})

describe('a mistake', () => {
  it.each([
    ['warmpu: 1s', /:6: warmpu: unknown key; did you mean "warmup"/],
    ['  b:\n    cuont: 1', /:7: groups.b.cuont: unknown key; did you mean "count"/],
    ['  b: {}', /:6: groups.b.count: it is missing/],
    ['  b: { count: 1.5 }', /:6: groups.b.count: 1.5 is not valid; it must be a whole number/],
    ['  a b: { count: 1 }', /:6: groups.a b: a name has up to 48/],
    ['  a: { count: 1 }', /:6: groups.a: this key is given twice/],
    ['  a-0: { count: 1 }', /:6: groups.a-0: a node of another group has this name/],
    ['  __proto__: { count: 1 }', /:6: .*cannot be a key/],
    [
      '  b: { count: 1, connectTo: [a, a-7] }',
      /:6: groups.b.connectTo: no group or node is named "a-7"/,
    ],
    ['  b: { count: 1, joinAt: 1h }', /:6: groups.b.joinAt: the run has ended/],
    ['  b: { count: 1, connections: 2 }\ntopology: ring', /:6: .*needs the random topology/],
    ['router: chainsave', /:6: router: "chainsave" is not valid; did you mean "chainsafe"/],
    ['warmup: 30', /:6: warmup: 30 is not valid; write a duration with its unit/],
    ['warmup:', /:6: warmup: it has no value/],
    ['signing: maybe', /:6: signing: .*write on or off/],
    ['attack: { name: eclips }', /:6: attack.name: .*did you mean "eclipse"/],
    ['attack:\n  name: degrade\n  percnt: 5', /:8: attack.percnt: .*did you mean "percent"/],
    ['attack: { name: eclipse }', /:6: attack: it has no nodes/],
    ['topics:\n  x: { like: block }', /:7: topics.x.like: .*did you mean "blocks"/],
    ['traffic:\n  block: { perSecond: 1 }', /:7: traffic.block.topic: .*did you mean "blocks"/],
    ['traffic:\n  blocks:\n    perSecond: 0,5', /:8: .*"0,5" is not valid; it must be a number/],
    ['pass:\n  deliveryrate: { min: 1 }', /:7: .*unknown metric; did you mean "deliveryRate"/],
    ['pass:\n  deliveryRate: {}', /:7: .*needs a min or a max/],
    ['pass:\n  attackerMeshShare: { max: 50 }', /:7: .*goes from 0 to 1, so 50 is no bound/],
    ['pass:\n  deliveryRate: { min: 0,99 }', /:7: .*a comma ends a value, so write 0.5/],
    ['name: "\\e[32mx\\n"', /:6: name: "\\u001b\[32mx\\u000a" is not valid; write it on one line/],
    ['observers: [a', /:\d: flow sequence/],
    ['\tname: x', /:6: tabs are not allowed/],
    ['name: *none', /:6: name: no anchor &none/],
    ['name: !!js/function x', /:6: unresolved tag/],
    ['---\nversion: 1', /:6: a second document/],
    // The specification's constraints.
    ['score: { decayToZero: 1 }', /:6: score.decayToZero: .*between 0 and 1/],
    ['score: { decayInterval: 10ms }', /:6: score.decayInterval: .*from 1000ms/],
    ['score: { behaviourPenaltyWeight: 1 }', /:6: .*weight of P7 is negative/],
    ['score: { IPColocationFactorWhitelist: [10.0.0] }', /:6: .*must be an IP address/],
    ['thresholds: { gossipThreshold: 1 }', /:6: .*it must be at most 0/],
    ['thresholds:\n  publishThreshold: -2501', /:7: .*graylistThreshold <= publishThreshold/],
    ['thresholds:\n  gossipThreshold: -1001', /:7: .*publishThreshold <= gossipThreshold/],
    ['overlay:\n  Dlo: 9', /:7: overlay.Dlo: .*Dlo <= D, but they are 9 and 8/],
    [
      'topics:\n  blocks:\n    score: { meshMessageDeliveriesWeight: -1 }',
      /:8: .*Threshold must be above 0/,
    ],
    [
      'topics:\n  blocks:\n    score: { meshMessageDeliveriesWeight: -1, meshMessageDeliveriesThreshold: 5 }',
      /:8: .*meshMessageDeliveriesCap must be above 0/,
    ],
  ])('%j gets its file, line and cause', (more, message) => {
    expect(() => read(`${more}\n`)).toThrow(new RegExp(`x\\.yaml${message.source}`))
  })

  it.each([
    ['', /:1: the file is empty/],
    ['- 1', /:1: it must be a set of keys/],
    [
      '{\n"version": 2,\n"new": 1}',
      /:2: version: 2 is not valid; this Turncoat reads "version: 1"/,
    ],
    [
      '{\n"version": 1,\n"groups": {"a": {"count": "3"}}}',
      /:3: groups.a.count: "3" is text; write the number without quotes/,
    ],
    ['```yaml\nversion: 1\n```', /:1: this is a Markdown fence/],
    ['// note\n{"version": 1}', /:1: JSON has no comments/],
    ['version:\u00a01\nname: x', /:1: this line has a no-break space/],
  ])('in the whole file %j does too', (text, message) => {
    expect(() => readExperiment(write('y.json', text))).toThrow(message)
  })

  it('is always a ConfigError, whatever is cut out of a file or put into it', () => {
    const edit = fc.tuple(
      fc.nat(sample.length),
      fc.nat(30),
      fc.string({ unit: fc.constantFrom(...'[]{}:,-&*!?|>#"\'\n 0a'), maxLength: 4 }),
    )
    const property = fc.property(edit, ([at, cut, added]) => {
      const file = write('z.yaml', sample.slice(0, at) + added + sample.slice(at + cut))
      try {
        readExperiment(file)
      } catch (error) {
        expect(error).toBeInstanceOf(ConfigError)
        expect(error.message).toMatch(/z\.yaml:\d+: /)
      }
    })
    fc.assert(property, { seed: 1, numRuns: 200 })
  })
})

describe('an override', () => {
  it('sets any value, as YAML, and null removes one', () => {
    const { experiment: set } = read('latency: 1ms\n', {
      name: '2024',
      scoring: 'OFF',
      latency: 'null',
      'groups.a.count': 4,
      'groups.b': '{count: 1, connectTo: [a-0, a-1]}',
      'topics.blocks.score.topicWeight': '0.5',
    })
    expect(set).toMatchObject({
      name: '2024',
      scoring: false,
      latency: '25ms',
      groups: { a: { count: 4 }, b: { connectTo: ['a-0', 'a-1'] } },
      topics: { blocks: { score: { topicWeight: 0.5 } } },
    })
  })

  it.each([
    ['preset', 'lotis', /did you mean "lotus"/],
    ['prest', 'lotus', /unknown key; did you mean "preset"/],
    ['overly.D', '8', /unknown key; did you mean "overlay"/],
    ['groups.aa.count', '1', /none of that name; did you mean "a"/],
    ['duration.x', '1', /no keys of its own/],
    ['duration', '', /no value/],
    ['preset', '#lotus', /no value/],
    ['duraton', 'null', /no such key to remove; did you mean "duration"/],
    ['observers', '[a', /flow sequence/],
    ['__proto__.x', '1', /cannot be a key/],
  ])('%s=%s is blamed, not the file', (key, value, message) => {
    expect(() => read('', { [key]: value })).toThrow(
      new RegExp(`^--set ${key}: .*${message.source}`),
    )
  })
})

describe('a limit', () => {
  const bomb = Array.from(
    { length: 12 },
    (_, n) => `k${n + 1}: &k${n + 1} [${Array(9).fill(`*k${n}`).join()}]`,
  )
  it.each([
    ['size', `#${'x'.repeat(256 * 1024)}`, /larger than the limit of 262144 bytes/],
    ['aliases', `k0: &k0 x\n${bomb.join('\n')}`, /:\d+: with its aliases written out/],
    ['an alias inside itself', 'name: &loop [*loop]', /:6: .*no anchor &loop ends before/],
    ['brackets', `name: ${'['.repeat(200_000)}`, /:6: values are nested deeper/],
    ['dashes', `name:\n${'- '.repeat(100_000)}x`, /:7: values are nested deeper/],
    ['tokens', `name: [${','.repeat(200_000)}]`, /:6: it passes the limit of 50000 tokens/],
    ['a group', '  b: { count: 1e9 }', /:6: .*at most 20000/],
    ['nodes', '  b: { count: 20000 }', /:4: groups: .*from 2 to 20000 nodes, not 20003/],
    ['connections', '  b: { count: 9000, connections: 1000 }', /:4: .*the limit is 2000000/],
  ])('on %s is named', (_, more, message) => {
    expect(() => read(more)).toThrow(message)
  })

  it('leaves room for the size of the gossipsub evaluation', () => {
    const more =
      '  b: { count: 1000, connections: 20 }\n  c: { count: 4000, connections: 100, corrupt: true }'
    expect(read(more).experiment.groups.c.count).toBe(4000)
  })
})

describe('the JSON Schema', () => {
  const committed = JSON.parse(readFileSync('schema/experiment.schema.json', 'utf8'))

  it('is what `npm run schema` writes', () => {
    expect(committed).toEqual(JSON.parse(JSON.stringify(experimentJsonSchema())))
  })

  it('accepts the sample and the example, and refuses what Turncoat does', () => {
    const valid = new Ajv({ validateFormats: false, allowUnionTypes: true }).compile(committed)
    for (const file of [SAMPLE, 'examples/experiment.yaml']) {
      expect(valid(parse(readFileSync(file, 'utf8'))), JSON.stringify(valid.errors)).toBe(true)
    }
    for (const more of ['warmpu: 1s', 'warmup: 30', 'signing: maybe', '  b: {}']) {
      expect(valid(parse(BASE + more)), more).toBe(false)
    }
  })
})
