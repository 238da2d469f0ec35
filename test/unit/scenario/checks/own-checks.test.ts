import { describe, expect, it } from 'vitest'
import { defineCheck, expectBroken } from '../../../../src/scenario/checks/check.js'
import { observed } from '../../../../src/scenario/checks/conditions.js'
import { sometimes } from '../../../../src/scenario/checks/liveness-checks.js'
import { ending, judged, judgeOf, numbered, runInfo, saw } from '../../../support/judging.js'

const events = [saw('a', 1), saw('b', 2), saw('c', 3)]
const withHooks = (hooks) => defineCheck('mine', () => hooks)
const check = withHooks({ onEnd() {} })

describe('a check of your own', () => {
  it.each([
    [
      { onEvent: ({ data }) => data > 1 && `saw ${data}` },
      { outcome: 'broke', detail: 'saw 2', events: [1], brokenAt: 1 },
    ],
    [
      {
        onEvent: ({ data }) => data > 2 && { detail: 'd', events: [{ index: 0 }] },
        onEnd: () => 'later',
      },
      { detail: 'd', events: [0], brokenAt: 2 },
    ],
    [{ onEnd: ({ endMs }) => `at ${endMs}` }, { detail: 'at 60000', events: [], brokenAt: 2 }],
    [
      { onEnd: () => ({ detail: 'd', events: [10, 9, 9].map((index) => ({ index })) }) },
      { events: [10, 9], brokenAt: 10 },
    ],
    [
      { onEnd: ({ endMs }) => endMs < 0 && 'early', summary: () => 'fine' },
      { outcome: 'held', detail: 'fine' },
    ],
    [
      { onEvent: () => false, inconclusive: () => false, summary: () => 3 },
      { outcome: 'held', detail: '3' },
    ],
    [{ onEnd() {}, summary: () => 'two\nlines' }, { detail: 'two\nlines' }],
    [{ inconclusive: ({ reason }) => reason }, { outcome: 'inconclusive', detail: 'finished' }],
  ])('is judged by what its hooks return: %#', (hooks, result) => {
    expect(judged(withHooks(hooks), events)).toMatchObject(result)
  })

  it('adds nothing to its result that it did not say', () => {
    const result = judged(withHooks({ onEnd() {}, summary() {} }))
    expect(result).toStrictEqual({
      name: 'mine',
      expected: true,
      timed: false,
      held: true,
      outcome: 'held',
    })
    expect(defineCheck('slow', () => ({}), { timed: true }).timed).toBe(true)
  })

  it('may be a class, with helpers that look like hooks', () => {
    class Counter {
      count = 0
      onEvent() {
        this.onFinish()
      }
      onFinish() {
        this.count++
      }
      summary() {
        return this.count
      }
    }
    expect(judged(withHooks(new Counter()), events).detail).toBe('3')
  })

  it.each([
    [async () => ({ onEnd() {} }), /"mine" cannot judge this run: its function returned a promise/],
    [function* () {}, /returned a generator/],
    [() => {}, /returned nothing; return hooks, such as { onEvent, onEnd }/],
    [() => null.oops, /the check "mine" threw: .*\.test\.ts/],
    [() => ({ summary: () => 'fine' }), /no hook that can run/],
    [() => ({ onEvent() {}, finish() {} }), /it has "finish", .* did you mean "onEnd"/],
    [() => ({ onEvent() {}, onEnd() {}, onCommit() {} }), /"onCommit", which is never called/],
    [() => ({ onEnd() {}, inconclusve() {} }), /did you mean "inconclusive"/],
    [() => ({ onEnd: 'broken' }), /"onEnd" of it must be a function/],
    [() => ({ onEnd: () => false }), /onEnd returned false; return a sentence/],
    [() => ({ onEnd: ({ endMs }) => endMs > 0 && endMs < 1 }), /onEnd returned false/],
    [() => ({ onEnd() {}, sumary() {} }), /did you mean "summary"/],
    [(run) => ({ onEvent() {}, onFinish: () => run.onFinish() }), /did you mean "onEnd"/],
    [() => ({ onEnd: () => true }), /onEnd returned true; return a sentence/],
    [() => ({ onEnd: () => ({ detail: 'd' }) }), /returned {detail: d}/],
    [() => ({ onEnd: () => ({ events: [] }) }), /returned {events: \[]}/],
    [() => ({ onEnd: () => ({ detail: 'd', events: [{ index: 0 }, 1] }) }), /not events/],
    [() => ({ async onEvent() {} }), /onEvent returned a promise/],
    [() => ({ onEvent: () => null.oops }), /the check "mine" threw/],
    [() => ({ inconclusive: () => true }), /inconclusive returned true/],
    [() => ({ async inconclusive() {} }), /inconclusive returned a promise/],
    [() => ({ onEnd() {}, async summary() {} }), /summary returned a promise/],
  ])('is an error if it cannot judge: %#', (watch, error) => {
    expect(() => judged(defineCheck('mine', watch), events)).toThrow(error)
  })

  it('has not held once it has thrown', () => {
    const checks = ['first', 'second'].map((name) =>
      defineCheck(name, () => ({ onEnd: () => null.oops })),
    )
    expect(judgeOf({ checks }, []).finish(ending())).toMatchObject({
      checks: [{ held: false }, { held: false }],
      failure: expect.stringContaining('"first" threw'),
    })
  })
})

it.each([
  [() => defineCheck(() => ({})), /needs a name/],
  [() => defineCheck('c', { onEnd() {} }), /name of the check "c" must be a function, such as/],
  [() => defineCheck('c', () => ({}), { time: true }), /defineCheck\(\) .* did you mean "timed"/],
  [() => observed('it'), /checks\[0] must come from defineCheck\(\); .* eventually/],
  [() => ({ name: 'c', watch: check.watch }), /must come from defineCheck/],
  [() => ({ expected: true, watch: check.watch }), /must come from defineCheck/],
  [() => expectBroken([check]), /first argument of expectBroken\(\) must be a check/],
  [() => expectBroken(check, check), /takes one check/],
  [() => [check].map(expectBroken), /takes one check/],
  [() => expectBroken(sometimes('s', observed('it'))), /"s" is a sometimes\(\)/],
])('refuses what is no check: %#', (make, error) => {
  expect(() => judged(make())).toThrow(error)
})

it('expects a break unless told not to', () => {
  expect([undefined, true, false].map((broken) => expectBroken(check, broken).expected)).toEqual([
    false,
    false,
    true,
  ])
})

describe('a measure', () => {
  const measured = (measure) => {
    const { metrics, failure } = judgeOf({ measures: [measure] }, events).finish(ending())
    if (failure) throw new Error(failure)
    return metrics
  }

  it('adds its figures to the metrics', () => {
    let sum = 0
    const hooks = {
      onEvent: ({ data }) => (sum += data),
      onEnd: () => ({ sum, events: undefined }),
    }
    expect(measured(() => hooks)).toMatchObject({ sum: 6, events: 3 })
  })

  const sum = () => ({ onEvent: () => null.oops, onEnd() {} })
  it.each([
    [sum, /the measure "sum" at measures\[0] threw/],
    [() => 1, /the measure at measures\[0] .* returned a number; .* { onEvent, onEnd }/],
    [() => ({ onEvent() {}, finish() {} }), /it has "finish", .* did you mean "onEnd"/],
    [() => ({ onEnd() {} }), /onEvent must be a function/],
    [() => ({ onEvent() {} }), /onEnd must be a function/],
    [() => ({ async onEvent() {}, onEnd() {} }), /onEvent returned a promise/],
    [() => ({ onEvent() {}, async onEnd() {} }), /onEnd returned a promise/],
    [() => ({ onEvent() {}, onEnd: () => 3 }), /what onEnd returns must be figures by name/],
    [() => ({ onEvent() {}, onEnd: () => ({ n: 1n }) }), /the figure "n" must be a number/],
  ])('is an error if it cannot measure: %#', (measure, error) => {
    expect(() => measured(measure)).toThrow(error)
  })
})

it('lets no check or measure change what it is given', () => {
  const given = () => ({
    run: runInfo({ clients: [{ name: 'k', total: 1 }] }),
    event: numbered([{ ...saw('a', { list: [1] }), targets: ['b'], payload: Uint8Array.of(1) }])[0],
    end: ending({ activeFaults: ['cut'] }),
  })
  const { run, event, end } = given()
  const read = []
  const spoil = (value) => {
    for (const [key, part] of Object.entries(value)) {
      if (part instanceof Set) part.clear()
      else if (typeof part === 'object') spoil(part)
      else value[key] = 0
    }
  }
  const take = (value) => void (read.push(structuredClone(value)), spoil(value))
  const watch = (info) => (take(info), { onEvent: take, onEnd: take })
  const judge = judgeOf({ checks: [defineCheck('c', watch)], measures: [watch] }, [], run)
  judge.onEvent(event)
  judge.finish(end)
  expect({ run, event, end }).toEqual(given())
  expect(read).toEqual([run, run, event, event, end, end])
})
