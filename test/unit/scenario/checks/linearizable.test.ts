import { describe, expect, it } from 'vitest'
import { linearizable } from '../../../../src/scenario/checks/linearizability/linearizable.js'
import {
  keyValueModel,
  registerModel,
} from '../../../../src/scenario/checks/linearizability/models.js'
import { judged } from '../../../support/judging.js'
import { bruteForce, drawHistory, queueModel } from '../../../support/histories.js'

/** Calls one after another, each `[name, args, outcome, node]`. With no outcome it is unanswered. */
const inTurn = (...calls) =>
  calls.flatMap(([label, args, outcome, node = 'a'], value) => [
    { kind: 'call', node, label, value, data: args },
    ...(outcome ? [{ kind: 'return', node, label, value, data: outcome }] : []),
  ])
const write = (value) => ['write', [value], {}]
const read = (result, node?) => ['read', [], { result }, node]
const register = linearizable(registerModel())

describe('linearizable', () => {
  it.each([
    ['held', 'a read sees the last write', [read(undefined), write([1]), read([1])]],
    ['held', 'an unanswered write takes effect late', [['write', [1]], write(2), read(2), read(1)]],
    [
      'held',
      'a write that threw takes effect',
      [['write', [1], { error: 'timeout' }], read(null), read(1)],
    ],
    ['held', 'a corrupt node lies', [write(1), read(2, 'x'), read(1)]],
    [
      'held',
      'a cas meets an unanswered write',
      [['write', [1]], ['cas', [1, 2], { result: true }], read(2)],
    ],
    [
      'held',
      'a cas starts from nothing',
      [['cas', [undefined, 1], { result: true }], ['cas', [null, 2], { result: false }], read(1)],
    ],
    [
      'broke',
      'an unanswered write takes effect twice',
      [['write', [1]], read(1), write(2), read(1)],
    ],
    ...[1, 2].map((value) => [
      'held',
      `the unanswered write of ${value} is saved for later`,
      [
        write(0),
        ['write', [1]],
        ['write', [2]],
        ['cas', [0, 9], { result: false }],
        write(0),
        read(value),
      ],
    ]),
    [
      'held',
      'one write is unanswered twice',
      [['write', [1]], read(1), write(2), ['write', [1]], read(1)],
    ],
    ['broke', 'a read sees a later write', [read(1), ['write', [1]]]],
    [
      'broke',
      'a cas succeeds twice',
      [1, 2].map((next) => ['cas', [null, next], { result: true }]),
    ],
  ])('is %s when %s', (outcome, _, calls) => {
    expect(judged(register, inTurn(...calls)).outcome).toBe(outcome)
  })

  it('starts from the value that it is given, and counts an unanswered delete', () => {
    expect(judged(linearizable(registerModel({ initial: 0 })), inTurn(read(0))).outcome).toBe(
      'held',
    )
    const calls = [
      ['put', ['k', 1], {}],
      ['delete', ['k']],
      ['get', ['k'], { result: 0 }],
    ]
    expect(judged(linearizable(keyValueModel({ initial: 0 })), inTurn(...calls)).outcome).toBe(
      'held',
    )
  })

  const atOnce = (calls) => inTurn(...calls).sort((a, b) => a.kind.localeCompare(b.kind))
  const many = (length, make) => Array.from({ length }, (_, at) => make(at + 10))
  const put = (value, outcome?, key = 'k') => ['put', [key, value], outcome]
  const get = (result) => ['get', ['k'], { result }]
  it.each([
    ['overlapping reads', registerModel(), atOnce([...many(30, () => read(null)), read(1)])],
    ['overlapping gets', keyValueModel(), atOnce([...many(30, () => get(null)), get(1)])],
    ['overlapping writes', registerModel(), atOnce([...many(7, write), read(1)])],
    [
      'unanswered reads',
      registerModel(),
      inTurn(...many(99, (n) => ['read', [n]]), ...many(30, write), read(1)),
    ],
    ['unanswered writes', registerModel(), inTurn(...many(60, (n) => ['write', [n]]), read(1))],
    ['unanswered puts', keyValueModel(), inTurn(...many(60, put), get(1))],
    ['a busier key', keyValueModel(), atOnce([...many(100, (n) => put(n, {}, 'l')), get(1)])],
  ])('finds a breach among %s in few steps', (_, model, events) => {
    expect(judged(linearizable(model, { effort: 2000 }), events).outcome).toBe('broke')
  })

  it('shows a stale read in three calls', () => {
    const noise = [2, 1, 3, 1, 2].flatMap((value) => [write(value), read(value)])
    const events = inTurn(...noise, write(1), read(1), write(3), read(1, 'b'), write(1), read(4))
    expect(judged(register, events)).toMatchObject({
      name: 'linearizable',
      detail: [
        'no order explains 3 calls, whatever came of the others:',
        '  a write(1) returned nothing, from 20.0000s to 21.0000s',
        '  a write(3) returned nothing, from 24.0000s to 25.0000s',
        '  b read() returned 1, from 26.0000s to 27.0000s',
      ].join('\n'),
      events: [20, 21, 24, 25, 26, 27],
      brokenAt: 27,
    })
  })

  it('shows the end of a long history, and an unanswered call as such', () => {
    const model = {
      initial: 0,
      operations: { add: (sum) => ({ state: sum + 1 }), read: (sum) => ({ result: sum > 20 }) },
    }
    const adds = Array(21).fill(['add', [1, 2], {}])
    expect(judged(linearizable(model), inTurn(...adds, read(false))).detail).toMatch(
      /^no order explains 22 calls.*\n {2}2 earlier calls, and then\n {2}a add\(1, 2\) .* 4.0000s(.*\n){19}.*false.*$/,
    )
    expect(judged(register, inTurn(['write', [1]], read(1), write(2), read(1)))).toMatchObject({
      detail: expect.stringContaining('a write(1), from 0.0000s, unanswered'),
      events: [0, 1, 2, 3, 4, 5, 6],
    })
  })

  it('judges each key apart, under the names that it is given', () => {
    const options = { calls: { store: 'put' }, ignore: ['peers'], by: ['a'], name: 'kv' }
    const check = linearizable(keyValueModel({ initial: 0 }), options)
    const get = (key, result) => ['get', [key], { result }]
    const calls = [
      ['store', ['k', 1]],
      ['peers', [], {}],
      get('l', 0),
      get('k', 1),
      ['cas', ['m', 0, 2], { result: true }],
      get('m', 2),
      ['delete', ['k'], {}],
      get('k', 0),
    ]
    expect(judged(check, inTurn(...calls))).toMatchObject({
      name: 'kv',
      outcome: 'held',
      detail: '7 calls, 1 unanswered',
    })
    expect(judged(check, inTurn(...calls, get('k', 1))).outcome).toBe('broke')
  })

  it.each([
    [{}, [], 'nothing was called with net.call'],
    [{}, [write(1), ['read', []]], 'none of 2 calls returned a result that the model predicts'],
    [
      { effort: 2 },
      [write(1), read(1), read(2)],
      'it gave up after 2 steps; raise "effort", or overlap fewer calls',
    ],
  ])('is inconclusive without evidence: %#', (options, calls, detail) => {
    const check = linearizable(registerModel(), options)
    expect(judged(check, inTurn(...calls))).toMatchObject({ outcome: 'inconclusive', detail })
  })

  const withRead = (operation, more?) => ({ initial: [], operations: { read: operation }, ...more })
  it.each([
    [registerModel, {}, /the model of linearizable\(\) must be a model, .* a function/],
    [{ init: 0 }, {}, /unknown key "init"/],
    [{ initial: 0 }, {}, /"operations" .* must be an object of functions/],
    [withRead(1), {}, /the operation "read" must be a function, such as/],
    [withRead(() => ({}), { readOnly: ['reed'] }), {}, /"readOnly" .* unknown operation "reed"/],
    [withRead(() => ({}), { keyOf: 0 }), {}, /"keyOf" .* must be a function, such as/],
    [withRead(() => ({}), { keyOf: async () => 0 }), {}, /"keyOf" returned a promise/],
    [withRead(() => ({}), { initial: new Map() }), {}, /"initial" .* instance of Map/],
    [withRead((state) => state), {}, /what the model's "read" returns must be { state, result }/],
    [withRead(() => ({ value: 1 })), {}, /returned names the unknown key "value"/],
    [withRead(async () => ({})), {}, /"read" returned a promise/],
    [
      withRead((state) => ({ result: state.push(1) }), { readOnly: ['read'] }),
      {},
      /listed as readOnly/,
    ],
    [keyValueModel(), {}, /no operation "read"; .*get.* { ignore: \['read'] }/],
    [registerModel(), { efort: 1 }, /linearizable\(\) .* did you mean "effort"/],
    [registerModel(), { effort: 0 }, /"effort" of linearizable\(\) must be a number above 0/],
    [registerModel(), { effort: '9' }, /"effort"/],
    [registerModel(), { calls: ['get'] }, /"calls" .* must be like/],
    [registerModel(), { calls: { read: 'get' } }, /"calls" .* unknown operation "get"/],
    [registerModel(), { ignore: 'peers' }, /"ignore" .* must be a list/],
    [registerModel(), { by: 1 }, /"by" of linearizable/],
  ])('refuses a mistaken model or option: %#', (model, options, error) => {
    expect(() => judged(linearizable(model, options), inTurn(read(1)))).toThrow(error)
  })

  it.each([registerModel, keyValueModel])('%o takes only options', (make) => {
    expect(() => make(0)).toThrow(
      `the options of ${make.name}() must be an object with any of initial`,
    )
  })
})

// The mutation tests need only a sample.
const DRAWS = process.env.STRYKER_MUTATOR_WORKER ? 150 : 1500

describe('on drawn histories', () => {
  it.each([
    ['a register with cas', registerModel(), ['read', 'write', 'cas']],
    ['a register', registerModel(), ['read', 'write']],
    ['a queue', queueModel, ['push', 'shift']],
  ])('of %s it agrees with brute force', (_, model, names) => {
    const outcomes = { true: 0, false: 0 }
    for (let seed = 0; seed < DRAWS; seed++) {
      const events = drawHistory({
        seed,
        model,
        names,
        calls: 7,
        clients: 3,
        values: 3,
        lost: 0.2,
        wrong: 0.25,
      })
      const { held, events: shown } = judged(linearizable(model), events)
      expect(held, `seed ${seed}`).toBe(bruteForce(model, events))
      outcomes[held]++
      if (!held)
        expect(
          bruteForce(
            model,
            shown.map((at) => events[at]),
          ),
          `seed ${seed}`,
        ).toBe(false)
    }
    expect(Math.min(outcomes.true, outcomes.false)).toBeGreaterThan(DRAWS / 5)
  })

  it.each([
    [{ clients: 5, values: 1e9, lost: 0.02 }, ['read', 'write']],
    [{ clients: 5, values: 5, lost: 0.02 }, ['read', 'write', 'cas']],
  ])('it needs few steps for each call: %j', (shape, names) => {
    const calls = DRAWS > 150 ? 10_000 : 300
    const events = drawHistory({ seed: 1, model: registerModel(), names, calls, ...shape })
    expect(judged(linearizable(registerModel(), { effort: calls * 50 }), events).outcome).toBe(
      'held',
    )
  })
})
