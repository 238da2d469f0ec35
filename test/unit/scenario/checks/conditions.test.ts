import { describe, expect, it } from 'vitest'
import { allOf, anyOf, drained, happened } from '../../../../src/scenario/checks/conditions.js'
import { observed, startCondition } from '../../../../src/scenario/checks/conditions.js'
import { messageIn } from '../../../../src/scenario/checks/run-info.js'
import { never } from '../../../../src/scenario/checks/safety-checks.js'
import { awaited, runInfo, saw } from '../../../support/judging.js'

const events = [...'xaabbcc'].map((node, at) => saw(node, { at }))
const own = (hooks, description = 'mine') => ({ description, watch: () => hooks })
const withClients = runInfo({
  clients: [
    { name: 'k', total: 2 },
    { name: 'idle', total: 0 },
  ],
})

describe('counting events', () => {
  it.each([
    [{}, 5],
    [{ count: 2 }, 6],
    [{ atLeast: 1 }, 1],
    [{ atLeast: 2, count: 2 }, 4],
    [{ by: 'x' }, 0],
    [{ by: 'peer' }, 5],
    [{ by: ['a', 'b'] }, 3],
    [{ count: 0 }, 0],
    [{ by: 'a', where: ({ data }) => data.at - 1 }, 2],
    [{ by: 'a', where: () => undefined }, '"it" observed: a has 0 of 1'],
    [{ count: 3, by: ['a', 'x'] }, '"it" observed: a has 2 of 3, x has 1 of 3'],
  ])('with %j comes to %j', (options, end) => {
    expect(awaited(observed('it', options), events)).toBe(end)
  })

  it('tells kinds and labels apart', () => {
    const drops = ['late', 'twice'].map((label) => ({ kind: 'drop', node: 'a', label }))
    const trace = [saw('a', 0, 'twice'), ...drops]
    expect(awaited(happened('drop', { by: 'a' }), trace)).toBe(1)
    expect(awaited(happened('drop', { by: 'a', label: 'twice' }), trace)).toBe(2)
    expect(awaited(happened('drop', { by: 'a', label: 'z' }), trace)).toBe('drop "z": a has 0 of 1')
    expect(awaited(happened('observe', { by: 'b' }), trace)).toBe('observe: b has 0 of 1')
  })

  it('lists the first other kinds while the wanted one is never observed', () => {
    const others = [...'0123456789ABCD'].map((label) => saw('a', 0, label))
    expect(awaited(observed('z'), [{ kind: 'drop', label: 'd' }, ...others])).toMatch(
      /c has 0 of 1; engines did observe "0", "1", .* "B"$/,
    )
    expect(awaited(observed('1'), others)).toMatch(/c has 0 of 1$/)
  })

  it.each([
    [8, /7 has 0 of 1$/],
    [10, /7 has 0 of 1 and 2 more$/],
  ])('names at most eight of %d lagging nodes', (length, text) => {
    const honest = new Set(Array.from({ length }, (_, at) => String(at)))
    expect(awaited(observed('it'), [], runInfo({ honest }))).toMatch(text)
  })
})

it('drained waits for every request at every node', () => {
  const done = (node, value, kind = 'acknowledge') => ({ kind, node, label: 'k', value })
  const trace = [done('x', 2), done('a', 1), done('a', 2, 'drop'), done('b', 2), done('a', 2)]
  expect(awaited(drained({ by: ['a', 'b'] }), trace, withClients)).toBe(4)
  expect(awaited(drained(), trace.slice(0, 4), withClients)).toBe(
    'k at a has 1 of 2, k at c has 0 of 2',
  )
})

it('allOf and anyOf combine conditions', () => {
  const [early, late] = [observed('it', { by: 'x' }), observed('it')]
  const unmet = own({ onEvent: () => false })
  expect(awaited(allOf(late, early), events)).toBe(5)
  expect(awaited(anyOf(unmet, late), events)).toBe(5)
  expect(awaited(allOf(unmet, early, own({ onEvent() {}, missing: () => 'z' })), events)).toBe(
    'mine; z',
  )
  expect(allOf(drained(), anyOf(late, observed('it', { count: 2 }))).description).toBe(
    'clients drained and "it" observed or 2 times "it" observed',
  )
})

it.each([
  [drained(), runInfo(), 'drained() has no request of a client to wait for'],
  [drained(), withClients, undefined],
  [observed('it', { count: 0 }), runInfo(), '"it" observed asks for a count of 0'],
  [allOf(), runInfo(), 'allOf() has no conditions'],
  [allOf(drained(), observed('it')), runInfo(), undefined],
  [anyOf(observed('it')), runInfo(), undefined],
  [anyOf(observed('it'), drained()), runInfo(), expect.stringContaining('drained()')],
])('knows whether $description is met whatever happens', (condition, info, why) => {
  expect(startCondition(condition, info).vacuous).toEqual(why)
})

it('gives each condition its own copy of an event', () => {
  const spoil = ({ data }) => void (data.at = -1)
  const intact = observed('it', { where: ({ data }) => data.at >= 0 })
  const spoilers = [observed('it', { where: spoil }), own({ onEvent: spoil })]
  expect(awaited(anyOf(...spoilers, intact), structuredClone(events))).toBe(5)
})

it.each([
  [() => observed(), /first argument of observed\(\) must be a kind of observation, .* nothing/],
  [() => observed('it', 3), /options of observed\(\) must be an object with any of count, by/],
  [() => observed('it', { cont: 2 }), /did you mean "count"/],
  [() => observed('it', { count: '2' }), /"count" of the condition "it" observed must be a number/],
  [() => observed('it', { atLeast: '2' }), /"atLeast" .* must be a number/],
  [() => observed('it', { count: -1 }), /asks for a count of -1 at 3 of 3 nodes/],
  [() => observed('it', { atLeast: 0 }), /at 0 of 3/],
  [() => observed('it', { atLeast: 4 }), /at 4 of 3/],
  [() => observed('it', { by: ['a', 1] }), /"by" .* must be a role or a list of node names/],
  [() => observed('it', { by: 'pear' }), /no node or role is named "pear"; did you mean "peer"/],
  [() => observed('it', { by: 'spy' }), /"spy" selects no node/],
  [() => observed('it', { where: { at: 1 } }), /"where" .* must be a function, such as \(/],
  [() => observed('it', { where: async () => false }), /"where" .* returned a promise/],
  [() => observed('it', { where: () => null.oops }), /"where" .* threw: .*\.test\.ts/],
  [() => happened('dropp'), /happened\(\) names the unknown kind of event .* "drop"/],
  [() => happened('drop', { type: 'vote' }), /happened\(\) names the unknown key "type"/],
  [() => happened('drop', { label: 1 }), /"label" of happened\(\) must be text/],
  [() => drained({ count: 1 }), /drained\(\) names the unknown key/],
  [() => drained({ by: 1 }), /"by" of drained\(\)/],
  [() => allOf([observed('it')]), /each argument of allOf\(\) must be one condition/],
  [() => anyOf(never('n', () => true)), /anyOf\(\) must be one condition/],
  [() => ({}), /what is waited for must be one condition/],
  [() => own({ onEvent: async () => false }), /"mine" .* onEvent returned a promise/],
  [() => own({ onEvnt: () => true }), /it has "onEvnt", .* did you mean "onEvent"/],
  [() => own({ onEvent() {}, mising() {} }), /did you mean "missing"/],
  [() => own({}), /onEvent must be a function/],
  [() => ({ watch: () => () => true }), /"of your own" .* returned a function; .* { onEvent }/],
])('refuses a mistaken condition: %#', (make, error) => {
  expect(() => awaited(make(), events)).toThrow(error)
})

it('messageIn gives only a message that decodes', () => {
  const protocol = { messages: { decode: ([code]) => (code === 1 ? 'vote' : null.oops) } }
  expect([[1], [2], undefined].map((payload) => messageIn(protocol, { payload }))).toEqual([
    'vote',
    undefined,
    undefined,
  ])
})
