import {
  after,
  agreement,
  allOf,
  anyOf,
  defineCheck,
  defineScenario,
  eventually,
  expectBroken,
  finishes,
  happened,
  integrity,
  never,
  observed,
  progress,
  runScenario,
  validity,
} from 'turncoat'
import { describe, expect, it } from 'vitest'
import { decide } from '../../../src/scenario/checks/verdict.js'
import { withEngine } from '../../fixtures/engines.js'

/** Each peer observes the decisions that `decisions` gives for its name, one a second. */
const deciding = (decisions, setup) =>
  withEngine(({ self, clock, observe }) => {
    decisions(self.name).forEach((data, n) =>
      clock.after(1000 * (n + 1), () => observe('decide', data)),
    )
  }, setup)
const holds = async (check, decisions, setup) =>
  (await runScenario(deciding(decisions, { checks: [check], ...setup }))).checks[0].held

describe('checks', () => {
  const same = () => [
    { key: 1, value: Uint8Array.of(1) },
    { key: 2, value: 'b' },
  ]
  const split = (name) => [{ key: 1, value: name }]

  it('agreement compares honest nodes, key by key', async () => {
    expect(await holds(agreement('decide'), same)).toBe(true)
    expect(await holds(agreement('decide'), split)).toBe(false)
    expect(
      await holds(agreement('decide'), split, { nodes: { peer: { count: 2, corrupt: [1] } } }),
    ).toBe(true)
  })

  it('agreement is an error, and no pass, when the data lacks its field', async () => {
    const result = await runScenario(
      deciding(() => [{ slot: 1 }], { checks: [agreement('decide')] }),
    )
    expect(result.verdict).toBe('error')
    expect(result.reason).toMatch(/has no "key"/)
  })

  it('validity and never test each event', async () => {
    expect(
      await holds(
        validity('decide', ({ key }) => key < 3),
        same,
      ),
    ).toBe(true)
    expect(
      await holds(
        validity('decide', ({ key }) => key < 2),
        same,
      ),
    ).toBe(false)
    expect(
      await holds(
        never('quiet', ({ kind }) => kind === 'send'),
        same,
      ),
    ).toBe(true)
    expect(
      await holds(
        never('quiet', ({ kind }) => kind === 'observe'),
        same,
      ),
    ).toBe(false)
  })

  it('integrity refuses a key or an item twice, but not a replay after a restart', async () => {
    const check = integrity('decide', { items: ({ value }) => [value] })
    expect(await holds(check, same, { faults: [after('5s').until('1s').crash('peer-0')] })).toBe(
      true,
    )
    expect(
      await holds(check, () => [
        { key: 1, value: 'a' },
        { key: 1, value: 'b' },
      ]),
    ).toBe(false)
    expect(
      await holds(check, () => [
        { key: 1, value: 'a' },
        { key: 2, value: 'a' },
      ]),
    ).toBe(false)
  })

  it('finishes counts from the start, and progress from the last fault', async () => {
    const setup = {
      until: observed('decide', { count: 2 }),
      faults: [after(0).until('9s').pause('peer-0')],
    }
    expect(await holds(finishes({ within: '10s' }), same, setup)).toBe(true)
    expect(await holds(finishes({ within: '3s' }), same, setup)).toBe(false)
    expect(await holds(progress({ within: '1s' }), same, setup)).toBe(true)
    expect(await holds(progress({ within: '1s' }), same, { until: setup.until })).toBe(false)
  })

  it('eventually takes combined conditions', async () => {
    const [seen, unseen] = [observed('decide'), observed('other')]
    expect(await holds(eventually('e', anyOf(unseen, seen)), same)).toBe(true)
    expect(await holds(eventually('e', allOf(unseen, seen)), same)).toBe(false)
    const onlyFirst = (name) => (name === 'peer-0' ? same() : [])
    expect(await holds(eventually('e', seen), onlyFirst)).toBe(false)
    expect(await holds(eventually('e', observed('decide', { atLeast: 1 })), onlyFirst)).toBe(true)
  })

  it('can end the run at the first break', async () => {
    const checks = [expectBroken(agreement('decide'))]
    const result = await runScenario(deciding(split, { checks, stopWhenBroken: true }))
    expect(result).toMatchObject({ verdict: 'pass', end: 'broken', metrics: { durationMs: 1000 } })
  })

  it.each([agreement('decid'), validity('decid', () => true), integrity('decid')])(
    '$name proves nothing with no observations, and says what there was instead',
    async (check) => {
      expect(await runScenario(deciding(same, { checks: [check] }))).toMatchObject({
        verdict: 'inconclusive',
        reason: expect.stringContaining('no "decid" observations; engines did observe "decide"'),
        checks: [{ held: true, inconclusive: true }],
      })
    },
  )

  it('integrity refuses an item twice in one decision', async () => {
    const check = integrity('decide', { items: ({ value }) => [value, value] })
    expect(await holds(check, same)).toBe(false)
  })

  it('does not say that a bound held when the deadline came first', async () => {
    const run = (within) => {
      const checks = [finishes({ within }), progress({ within })]
      const setup = { checks, until: observed('decid'), deadline: '5s' }
      return runScenario(deciding(() => Array(9).fill(0), setup))
    }
    const early = await run('6s')
    expect(early.reason).toMatch(/engines did observe "decide"/)
    expect(early.verdict).toBe('inconclusive')
    for (const { detail } of early.checks) expect(detail).toMatch(/deadline came before the bound/)
    expect((await run('5s')).verdict).toBe('fail')
  })

  it('does not break eventually by stopping at an expected break', async () => {
    const checks = [expectBroken(agreement('decide')), eventually('e', observed('later'))]
    const result = await runScenario(deciding(split, { checks, stopWhenBroken: true }))
    expect(result.verdict).toBe('pass')
  })

  it.each([
    [{ measures: [() => ({ onEvent: () => null.oops, onEnd: () => ({}) })] }, /measures\[0] threw/],
    [{ checks: [defineCheck('mine', () => ({ onEnd: () => true }))] }, /"mine" .* returned true/],
    [{ checks: [never('late', ({ label }) => label === 'bye' && null.oops)] }, /"late" threw/],
  ])('blames what cannot judge, even while the nodes stop: %#', async (setup, reason) => {
    const engine = ({ observe }) => ({ stop: () => observe('bye') })
    expect(await runScenario(withEngine(engine, setup))).toMatchObject({
      verdict: 'error',
      reason: expect.stringMatching(reason),
    })
  })

  it.each([
    [() => observed('x', { cont: 2 }), /did you mean "count"/],
    [() => happened('dropp'), /did you mean "drop"/],
    [() => agreement('x', { vaule: 'v' }), /did you mean "value"/],
    [() => finishes({ witin: '1s' }), /did you mean "within"/],
    [() => progress(), /needs a bound/],
    [() => defineScenario({ name: 's', runtme: 'sim' }, () => ({})), /did you mean "runtime"/],
    [() => defineScenario({ name: 's', until: 1 }, () => ({})), /what its function returns/],
    [() => defineScenario({ name: 's', params: { n: 4 } }, () => ({})), /must be a schema/],
    [() => eventually(observed('x')), /must be one condition/],
    [() => allOf([observed('x')]), /must be one condition/],
  ])('refuses a mistaken argument: %#', (make, error) => {
    expect(make).toThrow(error)
  })

  it('blames a check that throws', async () => {
    const check = defineCheck('mine', () => ({ onEnd: () => null.oops }))
    const result = await runScenario(deciding(same, { checks: [check] }))
    expect([result.verdict, result.reason]).toEqual([
      'error',
      expect.stringMatching(/"mine" threw/),
    ])
  })
})

describe('the verdict', () => {
  const check = (held, expected, timed = false) => ({ name: 'c', held, expected, timed })
  const overload = { node: 'n', lagMs: 4000 }
  it.each([
    ['pass', 'finished', check(true, true), [], undefined],
    ['pass', 'finished', check(false, false), [], undefined],
    ['fail', 'finished', check(false, true), ['unfired'], undefined],
    ['fail', 'deadline', check(false, true), [], undefined],
    ['fail', 'finished', check(true, false), [], undefined],
    ['fail', 'finished', check(false, true), [], overload],
    ['inconclusive', 'finished', check(true, false), ['attack'], undefined],
    ['inconclusive', 'finished', check(true, true), ['rule'], undefined],
    ['inconclusive', 'deadline', check(true, true), [], undefined],
    ['inconclusive', 'finished', check(false, true, true), [], overload],
    ['error', 'error', check(false, true), [], undefined],
  ])('is %s when %s, with %j, %j unfired and overload %j', (verdict, reason, one, unfired, lag) => {
    expect(decide({ reason }, { checks: [one], overload: lag }, unfired).verdict).toBe(verdict)
  })
})
