import { describe, expect, it } from 'vitest'
import { messages, proposals, startups, writes } from '../../../src/faults/matcher.js'
import { NodeRules } from '../../../src/faults/node-rules.js'
import { unreachableFrom } from '../../../src/faults/partition.js'
import { after, always, until, when } from '../../../src/faults/rule.js'

const note = (n = 1, from = 'b') => ({
  kind: 'message',
  from,
  to: 'a',
  channel: 'main',
  message: { type: 'note', n },
})
const request = { kind: 'proposal', to: 'a', request: { client: 'k' } }
const startup = { kind: 'startup', to: 'a' }
const encode = (message) => Buffer.from(JSON.stringify(message))
const protocol = {
  messages: { encode, decode: (bytes) => JSON.parse(bytes) },
  sequenceOf: ({ n }) => n,
  roundOf: ({ n }) => (n > 1 ? [n, 0] : undefined),
}

/** The rules as node `a` applies them, on a clock that the test moves, with every draw 0.25. */
function nodeWith(rules, more = {}) {
  const node = { emitted: [], got: [], gate: [], nowMs: 0 }
  const timers = []
  const applied = new NodeRules({
    self: 'a',
    instances: [...'abc'],
    protocol,
    random: { float: () => 0.25 },
    clock: { now: () => node.nowMs, after: (ms, run) => timers.push([node.nowMs + ms, run]) },
    gate: { cut: (...cut) => node.gate.push(cut), repair: (name) => node.gate.push(name) },
    emit: (event) => node.emitted.push(event),
    ...more,
  })
  for (const [at, rule] of rules.entries()) applied.add(rule.named(`r${at}`).data)
  applied.setPhases(rules.map(({ data }) => (data.after ? 'waiting' : 'on')))
  /** Returns when each event got through, and as what. */
  const send = (...events) => {
    for (const event of events)
      applied.apply(event, (each) => node.got.push([node.nowMs, each]), 'id')
    for (const [atMs, run] of timers) {
      node.nowMs = atMs
      run()
    }
    timers.length = 0
    return node.got.splice(0)
  }
  return Object.assign(node, { applied, send })
}

describe('a matcher', () => {
  const events = [note(1), note(2, 'a'), note(3, 'c'), request, startup]
  const any = messages().or(proposals()).or(startups())

  it.each([
    ['messages', messages(), [0, 1, 2]],
    ['messages from b,c', messages().from('b', 'c'), [0, 2]],
    ['messages from self', messages().fromSelf(), [1]],
    ['messages to b', messages().to('b'), []],
    ['messages not (messages from b)', messages().not(messages().from('b')), [1, 2]],
    ['messages number 2', messages().nth(2), [1]],
    ['messages at 25%', messages().atPercent(25), []],
    ['messages at 26%', messages().atPercent(26), [0, 1, 2]],
    ['messages round 3,2.1', messages().withRound(3, [2, 1]), [2]],
    ['messages epoch 1', messages().withEpoch(1), []],
    ['messages that pass a predicate', messages().where(({ message }) => --message.n), [1, 2]],
    ['(startups or proposals) to a', startups().or(proposals()).to('a'), [3, 4]],
    ['client k', any.fromClient('k'), [3]],
    ['channel main', any.onChannel('main'), [0, 1, 2]],
    ['type note', any.ofType('note'), [0, 1, 2]],
    ['sequence 2', any.withSequence(2), [1]],
    ['round 2.0', any.withRound([2, 0]), [1]],
  ])('of %s picks its events, and changes none', (name, matcher, picked) => {
    const rule = when(matcher).drop()
    const passed = nodeWith([rule]).send(...structuredClone(events))
    expect(passed.map(([, event]) => event)).toEqual(events.filter((_, at) => !picked.includes(at)))
    expect(rule.data.name.slice(-name.length)).toBe(name)
  })

  it.each([messages().withRound(1), messages().withSequence(1)])(
    'picks nothing by what the protocol lacks: %#',
    (matcher) => {
      expect(nodeWith([when(matcher).drop()], { protocol: {} }).send(note())).toHaveLength(1)
    },
  )
})

describe('a rule', () => {
  const mangle = (mangler) => always.mangle(mangler)
  const rewrite = (event) => ({ event: { ...event, message: note(9).message } })
  const [same, other] = [note(), note(9)]

  it.each([
    [always.drop(), [], { data: 'drop' }],
    [always.delay(40), [[40, same]], { data: 'delay', value: 40 }],
    [always.jitter(40), [[10, same]], { data: 'jitter', value: 10 }],
    [
      always.duplicate(40),
      [
        [0, same],
        [10, same],
      ],
      { data: 'duplicate', value: 10, payload: encode(same.message) },
    ],
    [always.crashAndRestartAfter(1), [[0, same]], { data: 'crash-and-restart' }],
    [mangle(() => []), [], { data: 'drop' }],
    [mangle((event) => [{ event }]), [[0, same]], { data: 'pass' }],
    [mangle((event) => [{ event, delay: '1s' }]), [[1000, same]], { data: 'delay', value: 1000 }],
    [
      mangle((event) => [{ event }, { event }]),
      [
        [0, same],
        [0, same],
      ],
      { data: 'duplicate' },
    ],
    [
      mangle((event) => [rewrite(event), { event }]),
      [
        [0, other],
        [0, same],
      ],
      { data: 'rewrite', payload: encode(other.message) },
    ],
    [
      mangle((event) => [{ event: Object.assign(event, rewrite(event).event) }]),
      [[0, other]],
      { data: 'rewrite', payload: encode(other.message) },
    ],
  ])('does what it says, and reports a hit: %#', (rule, got, hit) => {
    const node = nodeWith([rule])
    expect(node.send(note())).toEqual(got)
    expect(node.emitted).toEqual([
      {
        kind: 'fault',
        label: 'r0',
        messageId: 'id',
        channel: 'main',
        type: 'note',
        peer: 'b',
        ...hit,
      },
    ])
  })

  it('reports what it did to a request or a start', () => {
    const node = nodeWith([
      when(proposals().or(startups())).mangle((event) => [{ event: { ...event } }]),
    ])
    expect(node.send(request, startup)).toEqual([
      [0, request],
      [0, startup],
    ])
    expect(node.emitted).toMatchObject([{ type: 'proposal', peer: 'k' }, { type: 'startup' }])
  })

  it('gives the engine a message of its own each time', () => {
    const event = note()
    const [[, first], [, second]] = nodeWith([always.duplicate()]).send(event)
    expect([first === event, second.message === event.message]).toEqual([true, false])
    const [[, forged]] = nodeWith([mangle(() => [{ event: other }])]).send(event)
    expect(forged.message).not.toBe(other.message)
  })

  it('throttles each sender apart', () => {
    const node = nodeWith([always.throttle(encode(same.message).length)])
    node.nowMs = 500
    const times = (...events) => node.send(...events).map(([atMs]) => atMs)
    expect(times(note(), note(), note(1, 'c'))).toEqual([1500, 2500, 1500])
    node.nowMs = 9000
    expect(times(note())).toEqual([10_000])
  })

  it('hands an event to the later rules, or with remangle to all again', () => {
    const rules = (remangle) => [
      when(messages().withSequence(9)).drop(),
      mangle((event) => [{ ...rewrite(event), remangle }]),
      always.delay(5),
    ]
    expect(nodeWith(rules(false)).send(note())).toEqual([[5, other]])
    const again = nodeWith(rules(true))
    expect(again.send(note())).toEqual([])
    expect(again.emitted.map(({ data }) => data)).toEqual(['rewrite', 'drop'])
  })

  it('may mangle an event again and again, as long as time passes', () => {
    const node = nodeWith([until(messages().nth(300)).delay(1, { remangle: true })])
    expect(node.send(note())).toEqual([[299, same]])
  })

  it.each([
    [when(messages().where(() => null.oops)).drop(), /oops/],
    [when(messages().where(async () => true)).drop(), /its where\(\) returned a promise/],
    [when(startups()).throttle(1), /only messages can be throttled/],
    [mangle(async () => []), /its mangler returned a promise/],
    [mangle((event) => event), /must return a list/],
    [mangle((event) => [{ event }, undefined]), /must return a list/],
    [mangle((event) => [{ event, dealy: 1 }]), /result names the unknown key "dealy"/],
    [mangle((event) => [{ event, delay: 'soon' }]), /not a duration/],
    [
      mangle((event) => [{ event: { ...event, to: 'c' } }]),
      /changed the event's "to", .* return \[/,
    ],
    [mangle((event) => [{ event, remangle: true }]), /again without end/],
  ])('reports its own mistake, which is no node’s: %#', (rule, error) => {
    const node = nodeWith([rule])
    node.send(note(), startup)
    expect(node.emitted.at(-1)).toEqual({
      kind: 'fault',
      label: 'r0',
      data: expect.stringMatching(error),
    })
    expect(node.emitted.at(-1).data).toMatch(/^threw: /)
  })
})

describe('phases', () => {
  it('switches a rule on and off by events, and never back', () => {
    const numbered = (n) => messages().withSequence(n)
    const node = nodeWith([after(numbered(2)).until(numbered(4)).drop()])
    const passed = () =>
      node.send(...[4, 2, 3, 4, 2].map((n) => note(n))).map(([, { message }]) => message.n)
    expect(passed()).toEqual([4, 4, 2])
    expect(node.emitted.filter(({ kind }) => kind === 'trigger')).toEqual(
      ['after', 'until'].map((data) => ({ kind: 'trigger', label: 'r0', data })),
    )
    node.applied.setPhases(['on'])
    expect(passed()).toHaveLength(5)
  })

  it('cuts and repairs links, and says which are faulty', () => {
    const node = nodeWith([
      always.partition([['a']]),
      always.hold([['a'], ['b']]),
      always.crash('b'),
    ])
    let changes = 0
    node.applied.onChange(() => changes++)
    const on = (from, to) => node.applied.faultsOn(from, to).map(({ rule }) => rule)
    expect([on('a', 'b'), on('a', 'c'), on('b', 'c')]).toEqual([['r0', 'r1'], ['r0'], []])
    expect([node.send(note()).length, node.emitted]).toEqual([1, []])
    node.applied.setPhases(['off', 'on'])
    expect([on('a', 'b'), changes]).toEqual([['r1'], 1])
    expect(node.gate).toEqual([
      [{ name: 'r0', mode: 'drop' }, ['b', 'c']],
      [{ name: 'r1', mode: 'hold' }, ['b']],
      'r0',
    ])
  })

  it('takes a rule once, and leaves it waiting', () => {
    const { applied, send } = nodeWith([])
    const { data } = always.delay(1)
    expect(applied.isEmpty).toBe(true)
    for (const rule of [data, data]) applied.add(rule)
    expect([applied.isEmpty, send(note())]).toEqual([false, [[0, note()]]])
    applied.setPhases(['on', 'on'])
    expect(send(note())).toEqual([[1, note()]])
  })
})

it.each([
  [when(messages().ofType('write').fromSelf()).drop(), false, ['landed'], []],
  [when(writes()).delay(0), true, ['landed'], ['delay']],
  [until(writes()).crash('a'), true, ['landed'], ['until']],
  [after(writes()).crash('b'), true, ['landed'], ['after']],
  [after(writes()).pause('a'), true, ['landed'], ['after']],
  [after(writes()).crash('a'), true, [], ['after']],
  [after(writes()).tearWrite('a'), true, ['torn'], ['after']],
])('a write meets the rule %#', async (rule, watches, steps, emitted) => {
  const node = nodeWith([rule, always.drop()])
  const done = []
  node.applied.applyToWrite(
    () => done.push('landed'),
    () => done.push('torn'),
  )
  await Promise.resolve()
  expect([node.applied.watchesWrites, done, node.emitted.map(({ data }) => data)]).toEqual([
    watches,
    steps,
    emitted,
  ])
})

it.each([
  [['a'], false, ['bcd', 'a', 'a', 'a']],
  [['a', 'bc'], false, ['bc', 'a', 'a', '']],
  [['a', 'bc'], true, ['bc', '', '', '']],
  [['ab', 'bc'], false, ['c', '', 'a', '']],
])('a partition into %j, one-way %j, cuts %j', (sides, oneWay, cut) => {
  const nodes = [...'abcd']
  const groups = sides.map((side) => [...side])
  expect(nodes.map((node) => unreachableFrom(node, { groups, oneWay }, nodes).join(''))).toEqual(
    cut,
  )
})
