import { describe, expect, it } from 'vitest'
import {
  agreement,
  integrity,
  never,
  validity,
} from '../../../../src/scenario/checks/safety-checks.js'
import { ending, judged, judgeOf, runInfo, saw } from '../../../support/judging.js'

const decided = (node, key, value?) => saw(node, { key, value })
const restart = (node) => ({ kind: 'start', node })
const bytes = (last) => Uint8Array.of(1, 2, 3, 4, last)

describe('agreement', () => {
  const compare = (one, other) =>
    judged(agreement('it'), [decided('a', 0, one), decided('b', 0, other)])

  it.each([
    [NaN, NaN],
    [[0], [-0]],
    [bytes(5), Buffer.from(bytes(5))],
    [
      { p: 1, q: [2n] },
      { q: [2n], p: 1 },
    ],
  ])('takes %o for %o', (one, other) => {
    expect(compare(one, other)).toMatchObject({
      name: 'agreement',
      outcome: 'held',
      detail: '2 "it" observations',
    })
  })

  it.each([
    [1, 2, 'a has 1, but b has 2'],
    [{ p: [1] }, { p: [2] }, 'a has {p: [1]}, but b has {p: [2]}'],
    [1, 1n, 'a has 1, but b has 1 (1 against 1n)'],
    [{ p: 1 }, { p: '1' }, 'a has {p: 1}, but b has {p: 1} (at p, 1 against "1")'],
    [
      bytes(5),
      bytes(6),
      'a has 0x01020304.., but b has 0x01020304.. (0x0102030405 against 0x0102030406)',
    ],
    ['y'.repeat(200), 'z'.repeat(201), `a has ${'y'.repeat(200)}, but b has ${'z'.repeat(200)}...`],
  ])('tells values apart, and shows how they differ: %#', (one, other, sides) => {
    expect(compare(one, other)).toMatchObject({
      outcome: 'broke',
      detail: `"it" for key 0: ${sides}`,
      events: [0, 1],
      brokenAt: 1,
    })
  })

  it.each([
    [
      'held',
      'a corrupt node differs',
      [decided('a', 0, 1), decided('x', 0, 2), decided('b', 0, 1)],
    ],
    [
      'held',
      'keys are equal objects',
      [decided('a', [bytes(1)], 1), decided('b', [bytes(1)], 1), decided('b', 2, 1)],
    ],
    ['held', 'one node claims a key', [decided('a', 0, 'a')]],
    ['broke', 'two nodes claim a key', [decided('a', 0, 'a'), decided('b', 0, 'b')]],
    ['broke', 'a node changes its mind', [decided('a', 0, 1), decided('a', 0, 2)]],
    ['inconclusive', 'one node decides, twice', [decided('a', 0, 1), decided('a', 0, 1)]],
    [
      'inconclusive',
      'no key is shared',
      [decided('a', 1, 1), decided('b', 1n, 2), decided('c', '1', 3)],
    ],
    ['inconclusive', 'each node is its own key', [decided('a', 'a', 'a'), decided('b', 'b', 'b')]],
    [
      'inconclusive',
      'the other event is no observation',
      [decided('a', 0, 1), { ...decided('b', 0, 2), kind: 'sample' }],
    ],
  ])('is %s when %s', (outcome, _, events) => {
    expect(judged(agreement('it'), events).outcome).toBe(outcome)
  })

  it('holds a single node against itself only if asked to', () => {
    const twice = [decided('a', 0, 'a'), decided('a', 0, 'a')]
    expect(judged(agreement('it', { by: 'a' }), twice).outcome).toBe('held')
    expect(judged(agreement('it'), twice, {}, runInfo({ honest: new Set('a') }))).toMatchObject({
      outcome: 'inconclusive',
      detail: 'no two nodes observed "it" for the same "key"',
    })
  })

  it('holds in a network of one node only if told that it may', () => {
    const one = runInfo({ nodes: [{ name: 'a' }], honest: new Set('a') })
    const outcome = (alone, info) =>
      judged(agreement('it', { alone }), [decided('a', 0, 1)], {}, info).outcome
    expect([outcome(true, one), outcome(false, one), outcome(true, runInfo())]).toEqual([
      'held',
      'inconclusive',
      'inconclusive',
    ])
  })

  it('reads the fields that it is told to', () => {
    const check = agreement('it', { key: 0, value: 1, name: 'pairs' })
    expect(judged(check, [saw('a', [7, 1]), saw('b', [7, 2])])).toMatchObject({
      name: 'pairs',
      held: false,
    })
  })
})

describe('validity', () => {
  it('counts an answer as Array.filter does', () => {
    const check = validity('it', (data, { seed }) => seed && data)
    expect(judged(check, [saw('a', { success: true }), saw('x', 0)])).toMatchObject({
      name: 'validity',
      outcome: 'held',
      detail: '1 "it" observation',
    })
    expect(judged(check, [saw('a', 1), saw('b', '')])).toMatchObject({
      detail: 'b observed an invalid "it": ',
      events: [1],
    })
  })

  it.each([
    [() => 'negative', /its test returned "negative"; return true or false/],
    [() => new RangeError('negative'), /returned "RangeError: negative"/],
    [() => ({ success: false }), /returned "{success: false}"/],
    [async () => false, /its test returned a promise/],
  ])('takes no complaint or promise for true: %#', (test, error) => {
    expect(() => judged(validity('it', test), [saw('a', 1)])).toThrow(error)
  })
})

describe('integrity', () => {
  const check = integrity('it', { items: ({ value }) => value })

  it.each([
    [[decided('a', 0, [1]), decided('a', 0, [2])], 'a decided key 0 twice', [0, 1]],
    [[decided('a', 0, [1]), restart('b'), decided('a', 0, [2])], 'a decided key 0 twice', [0, 2]],
    [[decided('a', 0, [[1]]), restart('a'), decided('a', 1, [[1]])], 'a decided [1] twice', [0, 2]],
    [[decided('a', 0, [1, 1])], 'a decided 1 twice', [0]],
    [[decided('a', 0, [1]), restart('a'), decided('a', 0, [1, 1])], 'a decided 1 twice', [0, 2]],
  ])('breaks on a repeat: %#', (trace, detail, events) => {
    expect(judged(check, trace)).toMatchObject({ name: 'integrity', held: false, detail, events })
  })

  it('allows a replay after a restart, and a decision with no items', () => {
    const trace = [decided('a', 0, [1]), decided('b', 0, [1]), restart('a'), decided('a', 0, [1])]
    expect(judged(check, [...trace, decided('a', 1, null)]).outcome).toBe('held')
    expect(judged(integrity('it'), trace).outcome).toBe('held')
  })

  it('proves nothing if its items never return a list', () => {
    expect(judged(check, [decided('a', 0)])).toMatchObject({
      inconclusive: true,
      detail: '"items" never returned a list',
    })
  })
})

it('never breaks at the first event that passes its test', () => {
  const check = never('big', ({ data }) => data - 1)
  expect(judged(check, [saw('a', 1)]).outcome).toBe('held')
  expect(judged(check, [saw('a', 1), saw('x', 2), saw('b', 3)])).toMatchObject({
    detail: '#1 1.0000s observe x it 2',
    brokenAt: 1,
  })
})

it.each([agreement('is'), validity('is', () => true), integrity('is')])(
  '$name proves nothing with no observations, and says what there was instead',
  (check) => {
    expect(judged(check, [decided('a', 0, 1)])).toMatchObject({
      outcome: 'inconclusive',
      detail: 'no "is" observations; engines did observe "it"',
    })
  },
)

it.each([
  validity('it', () => false, { by: 'x', name: 'own' }),
  integrity('it', { key: 'slot', by: 'x', name: 'own' }),
])('takes a name, and the nodes to look at: %#', (check) => {
  const events = [restart('x'), saw('x', { slot: 1 }), saw('x', { slot: 1 })]
  expect(judged(check, events)).toMatchObject({ name: 'own', outcome: 'broke' })
})

it('lets no test change what another check reads', () => {
  const spoil = ({ value }, run) => (run?.honest.clear(), value.sort())
  const checks = [
    validity('it', spoil),
    integrity('it', { items: spoil }),
    never('n', ({ data }, run) => !spoil(data, run)),
    agreement('it'),
  ]
  const judge = judgeOf({ checks }, [decided('a', 0, [1, 2]), decided('b', 0, [2, 1])])
  expect(judge.finish(ending()).checks.map(({ held }) => held)).toEqual([true, true, true, false])
})

it.each([
  [() => agreement({ key: 'k' }), /first argument of agreement\(\)/],
  [() => agreement('it', { vaule: 'v' }), /did you mean "value"/],
  [() => agreement('it', { key: ({ k }) => k }), /"key" of agreement\(\) must be a name/],
  [() => agreement('it', { value: ['v'] }), /"value" of agreement\(\) must be a name/],
  [() => agreement('it', { by: 1 }), /"by" of agreement\(\)/],
  [
    () => agreement('it', { key: 'toString' }),
    /a observed "it" with {.*}, which has no "toString"/,
  ],
  [() => validity('it'), /second argument of validity\(\) must be a function, such as/],
  [() => validity('it', () => true, { key: 'k' }), /validity\(\) names the unknown key/],
  [() => integrity('it', { value: 'v' }), /integrity\(\) names the unknown key/],
  [() => integrity('it', { items: 'ids' }), /"items" of integrity\(\) must be a function, such as/],
  [() => integrity('it', { items: () => 'id' }), /what "items" returns must be a list/],
  [() => integrity('it', { items: () => ({}) }), /must be a list/],
  [() => integrity('it', { items: async () => [] }), /"items" returned a promise/],
  [() => integrity('it', { items: () => [new Date()] }), /instance of Date/],
  [() => never(() => true), /a check needs a name/],
  [() => never('n', {}), /name in never\(\) must be a function, such as/],
  [() => never('n', async () => false), /its test returned a promise/],
])('refuses a mistaken check: %#', (make, error) => {
  expect(() => judged(make(), [decided('a', 0, 1)])).toThrow(error)
})
