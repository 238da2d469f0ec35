import { describe, expect, it } from 'vitest'
import { drained, observed } from '../../../../src/scenario/checks/conditions.js'
import { converges } from '../../../../src/scenario/checks/converges.js'
import { eventually, finishes } from '../../../../src/scenario/checks/liveness-checks.js'
import { progress, sometimes } from '../../../../src/scenario/checks/liveness-checks.js'
import { judged, saw } from '../../../support/judging.js'

const within = '5s'
const all = (data) => [...'abc'].map((node) => saw(node, data))

it.each([
  ['finished', 6000, 'held', undefined],
  [
    'finished',
    6100,
    'broke',
    'the engines started, and the run finished only 5.1s later; the bound is 5s',
  ],
  [
    'deadline',
    6000,
    'broke',
    'the engines started, and the run had not finished 5s later; the bound is 5s',
  ],
  ['deadline', 5999, 'inconclusive', 'the deadline came before the bound of 5s'],
  ['broken', 6000, 'inconclusive', 'the run was cut short before the bound of 5s'],
  ['stuck', 1000, 'broke', 'the engines started, and the run got stuck'],
])('finishes, in a run that is %s at %dms, is %s', (reason, endMs, outcome, detail) => {
  const result = judged(finishes({ within }), [], { reason, startMs: 1000, endMs })
  expect(result).toMatchObject({
    name: 'finishes',
    timed: true,
    outcome,
    ...(detail && { detail }),
  })
})

it.each(['fault', 'trigger', 'crash', 'start', 'pause', 'resume'])(
  'progress counts from the last %s',
  (kind) => {
    const events = [
      { kind, timeMs: 9000 },
      { kind, timeMs: 8000 },
      { kind: 'send', timeMs: 12_000 },
    ]
    const at = (endMs, reason = 'finished') =>
      judged(progress({ within }), events, { endMs, reason })
    expect(at(14_000)).toMatchObject({ name: 'progress', timed: true, outcome: 'held' })
    expect(at(13_000, 'deadline').outcome).toBe('inconclusive')
    expect(at(14_001)).toMatchObject({
      detail: expect.stringMatching(/^the faults ended at 9s, and/),
      brokenAt: 2,
    })
  },
)

describe('eventually', () => {
  const check = eventually('e', observed('it', { by: 'a' }))

  it('holds once its condition is met', () => {
    expect(judged(check, all())).toMatchObject({ outcome: 'held', timed: true })
    expect(check.kind).toBe('eventually')
    expect(judged(check)).toMatchObject({
      outcome: 'broke',
      detail: 'never met: "it" observed: a has 0 of 1',
    })
  })

  it.each(['broken', 'engine-error', 'error'])('is left open when the end is %s', (reason) => {
    expect(judged(check, [], { reason })).toMatchObject({
      outcome: 'inconclusive',
      detail: 'the run was cut short before it was met',
    })
  })
})

it('sometimes reports what a run reached, and never breaks', () => {
  const check = sometimes('s', observed('it', { by: 'a' }))
  expect(check.kind).toBe('sometimes')
  expect(judged(check, all())).toMatchObject({
    outcome: 'held',
    reached: true,
    detail: '"it" observed',
  })
  expect(judged(check)).toMatchObject({
    outcome: 'held',
    reached: false,
    detail: expect.stringContaining('a has 0'),
  })
})

it.each([eventually, sometimes])('%o proves nothing by a condition that always holds', (make) => {
  expect(judged(make('c', drained()), all()).outcome).toBe('inconclusive')
})

describe('converges', () => {
  const at = (kind, node) => ({ kind, node })
  const entry = (key, value) => ({ key, value })
  const split = [...all(1), saw('c', 2)]

  it.each([
    [
      'held',
      '3 nodes ended with one "it"',
      [...split, saw('c', 1), saw('x', 2), saw('a', 2, 'other')],
    ],
    ['held', '3 nodes', [...all(null), { ...saw('c', 2), kind: 'sample' }]],
    ['held', '2 nodes', [...split, at('crash', 'c')]],
    ['held', '2 nodes', [...split, at('pause', 'c')]],
    ['held', '3 nodes', [...all(entry(1, 1)), saw('a', entry(2, 1)), ...all(entry(2, 2))]],
    ['broke', 'the last "it": a has 1, but c has 2', split],
    ['broke', 'c has 2', [...split, at('pause', 'c'), at('resume', 'c')]],
    ['broke', 'c has 2', [...all(1), at('crash', 'c'), at('start', 'c'), saw('c', 2)]],
    [
      'broke',
      'for key 1: a has {key: 1, value: 1}, but b',
      [...all(entry(1, 1)), saw('b', entry(1, 2)), ...all(entry(2, 2))],
    ],
    [
      'broke',
      'b has {key: 2, value: 1}, but a has nothing',
      [...all(entry(1, 1)), saw('b', entry(2, 1))],
    ],
    [
      'inconclusive',
      'c observed no "it" since starting',
      [...all(1), at('crash', 'c'), at('start', 'c')],
    ],
    [
      'inconclusive',
      'a, b, c observed no "it" since starting; engines did observe "is"',
      [saw('a', 1, 'is')],
    ],
    ['inconclusive', 'fewer than two', [...all(1), at('crash', 'b'), at('crash', 'c')]],
  ])('is %s: %s', (outcome, detail, events) => {
    expect(judged(converges('it'), events)).toMatchObject({
      outcome,
      detail: expect.stringContaining(detail),
    })
  })

  it('points at the observations that differ', () => {
    expect(judged(converges('it'), [...split, saw('x')])).toMatchObject({
      name: 'converges',
      timed: true,
      events: [0, 3],
      brokenAt: 3,
    })
    expect(judged(converges('it'), [...all(entry(1, 1)), saw('b', entry(2, 1))]).events).toEqual([
      3,
    ])
  })

  it.each([
    [{ activeFaults: ['cut'] }, 'the nodes differ, but "cut" was still in force'],
    [{ reason: 'broken' }, 'the nodes differ, but the run was cut short'],
    [{ endMs: 8999 }, 'the nodes differ, but the run ended less than 5s after the last fault'],
    [{ endMs: 9000 }, 'the last "it": a has 1, but c has 2'],
  ])('owes nothing until the faults are over: %j', (end, detail) => {
    const events = [...split, at('trigger', 'runner'), saw('x')]
    expect(judged(converges('it', { within }), events, end).detail).toBe(detail)
  })

  it.each([
    [{}, 'inconclusive'],
    [{ value: 1000 }, 'broke'],
    [{ kind: 'send' }, 'broke'],
    [{ messageId: undefined }, 'broke'],
  ])('waits for a message that a rule has delayed: %j', (more, outcome) => {
    const delay = { kind: 'fault', messageId: 'id', timeMs: 59_000, value: 1001, ...more }
    expect(judged(converges('it'), [...split, delay, { ...delay, value: 0 }]).outcome).toBe(outcome)
  })

  it('gives no time unless told to, even if a clock runs ahead', () => {
    expect(judged(converges('it'), [...split, at('trigger')], { endMs: 0 }).outcome).toBe('broke')
    expect(converges('it').kind).toBe('eventually')
  })

  it('reads the fields that it is told to', () => {
    const events = [...'abc'].map((node) => saw(node, { key: node, id: 1, text: 'same' }))
    const outcomes = [
      {},
      { key: null, value: 'text' },
      { key: 'id', value: 'text' },
      { key: 'id', by: ['a', 'b'], name: 'n' },
    ]
    expect(outcomes.map((options) => judged(converges('it', options), events).outcome)).toEqual([
      'broke',
      'held',
      'held',
      'broke',
    ])
  })
})

it.each([
  [() => finishes({ witin: '1s' }), /finishes\(\) .* did you mean "within"/],
  [() => finishes('1s'), /must be an object/],
  [() => progress(), /progress\(\) needs a bound/],
  [() => eventually(observed('it')), /eventually\(\) must be one condition/],
  [() => sometimes('s', () => true), /sometimes\(\) must be one condition/],
  [() => converges('it', { after: '1s' }), /converges\(\) names the unknown key/],
])('refuses a mistaken check: %#', (make, error) => {
  expect(make).toThrow(error)
})
