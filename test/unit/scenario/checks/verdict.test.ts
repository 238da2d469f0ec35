import { describe, expect, it } from 'vitest'
import { Evidence } from '../../../../src/runtime/runner/evidence.js'
import { defineCheck, expectBroken } from '../../../../src/scenario/checks/check.js'
import { converges } from '../../../../src/scenario/checks/converges.js'
import { finishes, progress } from '../../../../src/scenario/checks/liveness-checks.js'
import { agreement } from '../../../../src/scenario/checks/safety-checks.js'
import { outcomeOf } from '../../../../src/scenario/checks/outcome.js'
import { decide, EXIT_CODES } from '../../../../src/scenario/checks/verdict.js'
import { warningsOf } from '../../../../src/scenario/checks/warnings.js'
import { ending, judgeOf, runInfo, saw } from '../../../support/judging.js'

describe('the verdict', () => {
  const held = { name: 'c', held: true, expected: true }
  const broke = { ...held, held: false, detail: 'why' }
  const open = { ...held, inconclusive: true, detail: 'why' }
  const meant = (check) => ({ ...check, expected: false })
  const overload = { node: 'a', lagMs: 4000 }

  it.each([
    ['pass', 'every check held', [held], {}],
    ['pass', 'the run reached its end', [], {}],
    ['pass', 'the run reached its end', [{ ...held, reached: false }], {}],
    ['pass', '"c" broke, as the scenario expects', [held, meant(broke)], {}],
    [
      'pass',
      '"c" broke, as the scenario expects',
      [open, meant(open), meant(broke)],
      { end: 'broken', doubts: ['d'] },
    ],
    ['fail', '"c" broke: why', [held, broke], { unfired: ['cut'], doubts: ['d'] }],
    ['fail', '"c" broke: why', [broke], { end: 'deadline', overload }],
    ['fail', '"c" broke: why', [{ ...broke, timed: true }], {}],
    [
      'fail',
      '"c" did not break, but the scenario expects a break',
      [meant(held)],
      { end: 'deadline' },
    ],
    ['fail', 'the end', [held], { end: 'engine-error' }],
    ['error', 'the end', [broke], { end: 'error' }],
    [
      'inconclusive',
      'the machine was overloaded: a stalled for 4s',
      [{ ...broke, timed: true }],
      { overload },
    ],
    ['inconclusive', '"attack", "cut" never fired', [held], { unfired: ['attack', 'cut'] }],
    ['inconclusive', '"attack" never fired', [meant(held)], { unfired: ['attack'] }],
    ['inconclusive', 'd; e', [meant(held)], { doubts: ['d', 'e'] }],
    ['inconclusive', 'd; the end', [held], { end: 'deadline', doubts: ['d'] }],
    ['inconclusive', 'the end', [held], { end: 'deadline' }],
    ['inconclusive', 'the end', [meant(broke)], { end: 'stuck' }],
    ['inconclusive', '"c" shows nothing: why', [held, open], {}],
    ['inconclusive', '"c" shows nothing: why', [meant(open)], {}],
  ])('is %s, as %s: %#', (verdict, reason, checks, { end, unfired = [], doubts, overload }) => {
    const given = end ? { reason: end, detail: 'the end' } : { reason: 'finished' }
    expect(decide(given, { checks, overload }, unfired, doubts)).toEqual({ verdict, reason })
  })
})

describe('the judge', () => {
  const lag = (node, value, label = 'lag', kind = 'sample') => ({ kind, label, node, value })

  it('counts messages, drops and hits', () => {
    const judge = judgeOf({}, [
      ...['send', 'deliver', 'deliver'].map((kind) => ({ kind })),
      ...[undefined, 3].map((value) => ({ kind: 'drop', label: 'late', value })),
      { kind: 'attack', label: 'lie', value: 5 },
      { kind: 'fault', label: 'cut' },
      { kind: 'fault', label: 'cut', type: 'packets', value: 5 },
      { kind: 'trigger', label: 'cut', data: 'until' },
      { kind: 'trigger', label: 'idle', data: 'after' },
      saw('a', 'until', 'idle'),
    ])
    expect(judge.finish(ending({ startMs: 1000 }))).toEqual({
      checks: [],
      metrics: { durationMs: 59_000, events: 11, sent: 1, delivered: 2, dropped: 4 },
      drops: { late: 4 },
    })
    expect(['lie', 'cut', 'idle'].map((name) => judge.hits.of(name))).toEqual([1, 6, 0])
    expect(['cut', 'idle'].map((name) => judge.hits.isActive(name))).toEqual([false, false])
  })

  it('counts frames as messages', () => {
    const frames = ['inbound', 'inbound', 'outbound'].map((label) => ({ kind: 'frame', label }))
    const { metrics } = judgeOf({}, [...frames, saw('a', 0, 'inbound')]).finish(ending())
    expect(metrics).toMatchObject({ sent: 1, delivered: 2 })
  })

  it('finds the worst stall, and holds it against maxLag', () => {
    const events = [
      lag('a', 9),
      lag('b', 3000),
      lag('c', 3000),
      lag('a', 9000, 'other'),
      lag('a', 9000, 'lag', 'observe'),
    ]
    const under = (maxLag) => judgeOf({ maxLag }, events).finish(ending())
    expect(under(undefined)).toMatchObject({ overload: undefined, metrics: { maxLagMs: 3000 } })
    expect(under(2999).overload).toEqual({ node: 'b', lagMs: 3000 })
  })

  it('tells an expected break from a failure', () => {
    const on = (node) =>
      defineCheck(node, () => ({ onEvent: (event) => event.node === node && 'seen' }))
    const checks = [expectBroken(on('a')), on('b')]
    const states = ['c', 'a', 'b'].map((node) => judgeOf({ checks }, [saw(node)]))
    expect(states.map(({ anyBroken, anyFailed }) => [anyBroken, anyFailed])).toEqual([
      [false, false],
      [true, false],
      [true, true],
    ])
  })
})

describe('a run that has stopped', () => {
  const rule = (name, more = {}) => ({ name, effect: { verb: 'drop' }, ...more })
  const hit = (label, data = 'drop', kind = 'fault') => ({ kind, label, data })
  const outcome = (events, { attack, checks, ...run }) =>
    outcomeOf(
      judgeOf({ checks }, events),
      { ending: { reason: 'finished' }, rules: [], ...run },
      attack,
    )
  const attacked = (...events) => outcome(events, { attack: 'lie' })
  const did = (data) => hit('lie', data, 'attack')
  const dropped = (label, node = 'x') => ({ kind: 'drop', label, node })
  const withheld = dropped('not-forwarded')

  it('passes only if each rule fired that is not optional', () => {
    const rules = [rule('cut'), rule('spare', { optional: true })]
    expect(outcome([], { rules }).reason).toBe('"cut" never fired')
    expect(outcome([hit('cut')], { rules })).toMatchObject({
      verdict: 'pass',
      faults: [
        { name: 'cut', hits: 1 },
        { name: 'spare', hits: 0 },
      ],
    })
  })

  it.each([
    ['inconclusive', []],
    ['inconclusive', ['sign', 'refuse', 'watch', 'stream-watch', 'state'].map(did)],
    [
      'inconclusive',
      [
        { ...did('send'), targets: ['a', 'b'] },
        dropped('no-gossip-link'),
        dropped('stream-closed'),
      ],
    ],
    ['pass', [{ ...did('send'), targets: ['a', 'b'] }, dropped('stream-closed')]],
    ['pass', [did('send'), dropped('stream-closed', 'attacker'), dropped('late')]],
    [
      'inconclusive',
      [did('refuse'), { ...withheld, label: 'late' }, { ...withheld, kind: 'observe' }],
    ],
    ['pass', [did('refuse'), withheld]],
    ['pass', [did('forge')]],
  ])('is %s after what its attack did: %#', (verdict, events) => {
    expect(attacked(...events).verdict).toBe(verdict)
  })

  it('tells checks which faults are still in force', () => {
    const rules = [
      ...['on', 'off', 'idle'].map((name) => rule(name)),
      rule('down', { effect: { nodes: [] } }),
    ]
    const events = [
      hit('on'),
      hit('off'),
      hit('down'),
      hit('on', 'after', 'trigger'),
      hit('on', 'until', 'observe'),
      hit('off', 'until', 'trigger'),
    ]
    const checks = [defineCheck('c', () => ({ onEnd: ({ activeFaults }) => activeFaults.join() }))]
    expect(outcome(events, { rules, checks }).checks).toEqual([
      { name: 'c', expected: true, held: false, detail: 'on', events: [], brokenAt: 5 },
    ])
  })

  it.each(['delay', 'jitter', 'duplicate', 'throttle'])(
    'does not count a %s among them',
    (verb) => {
      const checks = [defineCheck('c', () => ({ onEnd: ({ activeFaults }) => activeFaults[0] }))]
      expect(
        outcome([hit('r')], { rules: [rule('r', { effect: { verb } })], checks }).verdict,
      ).toBe('pass')
    },
  )

  it('is an error if a check threw, unless an earlier error explains that', () => {
    const checks = [defineCheck('c', () => ({ onEnd: () => null.oops }))]
    expect(outcome([], { checks })).toMatchObject({
      end: 'error',
      reason: expect.stringContaining('"c" threw'),
    })
    expect(outcome([], { checks, ending: { reason: 'error', detail: 'first' } }).reason).toBe(
      'first',
    )
  })

  it('has an exit code for each verdict', () => {
    expect(EXIT_CODES).toEqual({ pass: 0, fail: 1, error: 2, inconclusive: 3 })
  })
})

describe('evidence', () => {
  const start = (node) => ({ kind: 'start', node })
  const after = (events, act) => {
    const evidence = new Evidence(runInfo().honest)
    for (const event of events) evidence.onEvent(event)
    act(evidence)
    return evidence.doubts
  }
  const early = 'the end condition held before anything happened'

  it.each([
    [[start('a'), saw('a'), saw('runner')], undefined, []],
    [[saw('a'), start('a'), start('b'), saw('runner')], undefined, [early]],
    [[start('a'), saw('a')], 'why', [`${early}: why`]],
  ])('doubts an end condition that held at once: %#', (events, vacuous, doubts) => {
    expect(after(events, (evidence) => evidence.onEndCondition(vacuous))).toEqual(doubts)
  })

  it.each([
    ['abc', { x: 'hung' }, []],
    ['a', { b: 'down' }, ['c never started']],
    ['x', { a: 'down', b: 'down', c: 'down' }, ['a, b, c never started']],
    [
      'abc',
      { a: 'starting', b: 'hung' },
      [expect.stringMatching(/^the start of a never returned/), 'the stop of b never returned'],
    ],
  ])('doubts honest nodes that did not run: %#', (started, outcomes, doubts) => {
    const stop = (evidence) => evidence.onStopped(new Map(Object.entries(outcomes)))
    expect(after([...started].map(start), stop)).toEqual(doubts)
  })
})

it.each([
  [
    finishes({ within: '5s' }),
    { until: '5s' },
    /^the check "finishes" cannot fail: "until" ends the run by the clock, within its bound of 5s/,
  ],
  [finishes({ within: '5s' }), { until: '6s' }, undefined],
  [finishes({ within: '5s' }), { until: '5s', script() {} }, undefined],
  [finishes({ within: '5s' }), { until: {} }, undefined],
  [progress({ within: '60s' }), {}, undefined],
  [progress({ within: '61s' }), {}, /the deadline comes before its bound/],
  [agreement('it'), {}, undefined],
  [agreement('it', { by: 'a' }), {}, undefined],
  [agreement('it', { by: [] }), {}, /fewer than two nodes/],
  [agreement('it', { value: 'key' }), {}, /are the same field/],
  [converges('it', { by: ['a', 'b'] }), {}, undefined],
  [converges('it', { by: 'a' }), {}, /fewer than two nodes/],
  [defineCheck('mine', () => ({})), {}, undefined],
])('warns of a check that cannot fail: %#', (check, more, warning) => {
  const setup = { checks: [check], warnings: ['its own'], ...more }
  expect(warningsOf({ setup, instances: [], info: runInfo(), deadlineMs: 60_000 })).toEqual(
    warning ? ['its own', expect.stringMatching(warning)] : ['its own'],
  )
})
