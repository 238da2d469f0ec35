import fc from 'fast-check'
import { after, agreement, converges, defineCheck, defineScenario, drained } from 'turncoat'
import { expectBroken, finishes, happened, integrity, messages, never, observed } from 'turncoat'
import { progress, runScenario, sometimes, startTestnet, startups, until } from 'turncoat'
import { validity, when } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { summarize } from '../../../src/scenario/summary.js'
import { withEngine } from '../../fixtures/engines.js'
import store from '../../fixtures/store.js'

const forever = () => new Promise(() => undefined)
const decide = ({ observe }, value = 1) => observe('decide', { key: 0, value })
const later = (context) => void context.clock.after('1s', () => decide(context))
const split = (context) => decide(context, context.self.name.length + context.random.float())
const checks = [agreement('decide')]

async function expectRun(engine, setup, verdict, reason) {
  const result = await runScenario(withEngine(engine, setup))
  expect([result.verdict, result.reason]).toEqual([verdict, expect.stringMatching(reason)])
}

describe('a run without evidence is inconclusive', () => {
  it.each([
    [/^the start of peer-0, peer-1 never returned/, forever, {}],
    [/^the start of .* never returned/, ({ clock }) => clock.sleep('2m'), {}],
    [
      /^the stop of peer-1 never returned$/,
      ({ self }) => ({ stop: () => self.name === 'peer-1' && forever() }),
      {},
    ],
    [/^peer-1 never started$/, later, { faults: [when(startups().to('peer-1')).drop()] }],
    [/never started/, later, { faults: [until('1h').crash('peer-0', 'peer-1')] }],
    [/before anything happened: drained\(\) has no request/, later, { until: drained() }],
    [/before anything happened$/, later, { until: happened('start') }],
    [/before anything happened$/, later, { until: 0 }],
    [
      /before its last verb was done/,
      later,
      { until: undefined, script: async (net) => void net.runFor('2s') },
    ],
  ])('%s', (reason, engine, setup) => expectRun(engine, setup, 'inconclusive', reason))

  it('also if only a restart hangs', async () => {
    let starts = 0
    const faults = [after('1s').until('1s').crash('peer-0')]
    await expectRun(
      () => (++starts > 2 ? forever() : {}),
      { faults },
      'inconclusive',
      /start of peer-0 never/,
    )
  })

  it('but not if it ends in the middle of a start or a race, or one node is kept down', async () => {
    const engine = async (context) => (decide(context), await context.clock.sleep(5))
    await expectRun(engine, { checks, until: observed('decide') }, 'pass', /held/)
    const script = (net) => Promise.race([net.runFor(1), net.waitFor(observed('other'))])
    await expectRun(later, { script, until: undefined }, 'pass', /its end/)
    await expectRun(later, { faults: [until('1h').crash('peer-0')] }, 'pass', /its end/)
  })
})

describe('what the scenario’s own code throws is an error that names it', () => {
  const oops = () => null.oops
  it.each([
    [/^the script threw: .*checks-in-runs.test.ts/, { script: async () => oops() }],
    [/^the script threw/, { script: oops }],
    [/^the script returned nothing; make it async/, { script() {} }],
    [/^the listener onEvent threw/, { script: async (net) => void net.onEvent(oops) }],
    [
      /^the listener onEvent threw/,
      { script: async (net) => void net.onEvent(async () => oops()) },
    ],
    [
      /^"where" of the condition "decide" observed threw/,
      { until: observed('decide', { where: oops }) },
    ],
    [
      /^the rule "drop .* "mine" threw/,
      { faults: [after({ description: 'mine', watch: () => ({ onEvent: oops }) }).drop()] },
    ],
    [
      /^the check "late" threw/,
      { checks: [never('late', ({ label }) => label === 'bye' && oops())] },
    ],
  ])('%s', (reason, setup) => {
    const engine = (context) => (later(context), { stop: () => context.observe('bye') })
    return expectRun(engine, setup, 'error', reason)
  })

  it('but what a called function throws is its member’s failure', async () => {
    const script = (net) => net.call('peer-1', 'oops')
    await expectRun(() => ({ oops }), { script }, 'fail', /^the engine of peer-1 threw/)
  })
})

it('lets no listener change what the run reads', async () => {
  const onEvent = ({ data }) => void (data && (data.value = 0))
  const result = await runScenario(withEngine(split, { checks }), { onEvent })
  expect(result.checks[0].detail).not.toContain('has 0')
  expect(result.verdict).toBe('fail')
})

it('can stop at the first break, and still fails an engine that throws then', async () => {
  const setup = { checks: [expectBroken(agreement('decide'))], stopWhenBroken: true }
  expect(await runScenario(withEngine(split, setup))).toMatchObject({
    verdict: 'pass',
    end: 'broken',
  })
  await expectRun((context) => (split(context), { stop: () => null.oops }), setup, 'fail', /threw/)
})

it('counts finishes from the start, and progress from the last fault', async () => {
  const bounds = [finishes({ within: '3s' }), progress({ within: '3s' })]
  const setup = {
    checks: bounds,
    until: observed('decide'),
    faults: [after(0).until('9s').pause('peer-0')],
  }
  const result = await runScenario(withEngine(later, setup))
  expect(result.checks.map(({ held }) => held)).toEqual([false, true])
})

it('warns of a check that cannot fail, and shows what sometimes reached', async () => {
  const told = []
  const reached = ['decide', 'other'].map((kind) => sometimes(kind, observed(kind)))
  const scenario = withEngine(later, { checks: [finishes({ within: '2m' }), ...reached] })
  const result = await runScenario(scenario, { onWarning: (text) => told.push(text) })
  expect(result).toMatchObject({ verdict: 'pass', warnings: told })
  expect(told).toEqual([expect.stringContaining('"finishes" cannot fail')])
  expect(summarize(result).join('\n')).toMatch(/decide: reached.*\n.*other: not reached/)
})

it.each([
  ['held', async () => {}, true],
  ['inconclusive', (net) => net.partition([['peer-1']]), false],
  ['broke', (net) => net.partition([['peer-1']]), true],
])('converges has %s when the script is done', async (outcome, cut, repair) => {
  await using net = await startTestnet(store, { runtime: 'sim' })
  await net.call('peer-0', 'put', 'k', 1)
  await net.waitFor(observed('entry'))
  await cut(net)
  await net.call('peer-0', 'put', 'k', 2)
  await net.runFor('1s')
  if (repair) await net.repair()
  const [{ held, inconclusive }] = (await net.stop()).checks
  expect(inconclusive ? 'inconclusive' : held ? 'held' : 'broke').toBe(outcome)
})

it('throws on leaving a testnet that failed, unless its result was read', async () => {
  const visit = async (engine, read = false) => {
    await using net = await startTestnet(withEngine(engine, { checks }))
    if (read) await net.stop()
  }
  await expect(visit(split)).rejects.toMatchObject({
    name: 'ScenarioFailedError',
    result: { verdict: 'fail' },
  })
  await expect(visit(split, true)).resolves.toBeUndefined()
  await expect(visit(decide)).resolves.toBeUndefined()
})

it.each([
  [() => defineScenario({ name: 's', runtme: 'sim' }, () => ({})), /did you mean "runtime"/],
  [() => defineScenario({ name: 's', until: 1 }, () => ({})), /what its function returns/],
  [() => defineScenario({ name: 's', params: { n: 4 } }, () => ({})), /must be a schema/],
])('refuses a mistaken head of a scenario: %#', (make, error) => {
  expect(make).toThrow(error)
})

describe('a drawn scenario', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(null, true, NaN, 1, 1n, '1', ''),
      fc.uint8Array({ minLength: 5, maxLength: 6, max: 1 }),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('p', 'q'), tie('value'), { noNullPrototype: true }),
    ),
  }))
  /** The least change to the innermost part of a value. */
  const nudge = (part) => {
    if (part instanceof Uint8Array) return part.with(-1, part.at(-1) + 1)
    const [key] = Object.keys(typeof part === 'object' ? (part ?? {}) : {})
    if (key === undefined) return part === 1 ? 1n : 1
    return Object.assign(structuredClone(part), { [key]: nudge(part[key]) })
  }
  /** Each check, with what the culprit decides in place of one right decision to break it. */
  const breaches = {
    agreement: [agreement('decide'), (data) => [{ ...data, value: nudge(data.value) }]],
    converges: [converges('decide'), (data) => [{ ...data, value: nudge(data.value) }]],
    validity: [validity('decide', ({ key }) => key >= 0), (data) => [data, { ...data, key: -1 }]],
    integrity: [integrity('decide'), (data) => [data, data]],
  }
  const spoiler = defineCheck('spoiler', (run) => {
    run.honest.clear()
    return { onEvent: (event) => void Object.assign(event.data ?? {}, { key: 0, value: 0 }) }
  })
  const drawn = fc.record({
    seed: fc.nat(1000),
    count: fc.integer({ min: 2, max: 4 }),
    values: fc.array(value, { minLength: 1, maxLength: 3 }),
    culprit: fc.nat(),
    slot: fc.nat(),
    kind: fc.constantFrom(...Object.keys(breaches)),
    stopWhenBroken: fc.boolean(),
    faults: fc.subarray([
      until('2s').pause('peer-0'),
      after('1s').until('1s').crash('peer-1'),
      when(startups()).jitter('1s'),
      when(messages()).drop().optional(),
    ]),
  })

  const run = ({ seed, count, values, culprit, slot, kind, ...setup }, planted) => {
    const [check, breach] = breaches[kind]
    const engine = ({ self, clock, random, observe }) => {
      for (const [key, value] of values.entries()) {
        const wrong =
          planted && self.name === `peer-${culprit % count}` && key === slot % values.length
        const decisions = wrong ? breach({ key, value }) : [{ key, value }]
        clock.after(random.int(3000), () => decisions.forEach((data) => observe('decide', data)))
      }
    }
    const nodes = { peer: { count } }
    return runScenario(withEngine(engine, { ...setup, nodes, checks: [spoiler, check] }), { seed })
  }

  it('fails with a planted breach, and passes without', async () => {
    const property = fc.asyncProperty(drawn, async (scenario) => {
      expect((await run(scenario, true)).reason).toMatch(`"${scenario.kind}" broke`)
      expect((await run(scenario, false)).verdict).toBe('pass')
    })
    await fc.assert(property, { seed: 1, numRuns: 150 })
  })
})
