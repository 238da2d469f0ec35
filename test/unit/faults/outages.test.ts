import { after, defineScenario, messages, runScenario, when, writes } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { always } from '../../../src/faults/rule.js'
import { faultOnLink, faultTypeOf, linkFaultOf } from '../../../src/faults/view.js'
import { withEngine } from '../../fixtures/engines.js'
import { relay } from '../../fixtures/relay.js'
import { traced } from '../../support/events.js'

const scenario = (faults, setup = {}) =>
  defineScenario({
    name: 'outages',
    runtime: 'sim',
    protocol: relay(3),
    nodes: { peer: { count: 3 } },
    until: '2s',
    faults,
    ...setup,
  })
const from = (startMs, forMs) => after(startMs).until(forMs)
const notes = messages().ofType('note')

describe('rules that overlap on one node', () => {
  const history = async (...args) => {
    const { events } = await traced(scenario(...args))
    const kinds = ['start', 'crash', 'pause', 'resume']
    return events
      .filter(({ node, kind }) => node === 'peer-1' && kinds.includes(kind))
      .map(({ kind, timeMs }) => `${kind} ${timeMs}`)
      .slice(1)
  }

  it.each([
    [[from(100, 400).crash('peer-1'), from(300, 400).powerCut('peer-1')], 'crash 100,start 700'],
    [[from(100, 400).crash('peer-1'), after(300).crash('peer-1')], 'crash 100'],
    [[from(100, 400).pause('peer-1'), from(300, 400).pause('peer-1')], 'pause 100,resume 700'],
    [
      [from(100, 200).crash('peer-1'), from(200, 400).pause('peer-1')],
      'crash 100,start 300,pause 300,resume 600',
    ],
  ])('keep it down or paused until the last one ends (%#)', async (faults, expected) => {
    expect(String(await history(faults))).toBe(expected)
  })

  it('leave down a node that the script killed', async () => {
    const script = (net) => net.kill('peer-1')
    expect(await history([from(100, 100).crash('peer-1')], { script })).toEqual(['crash 0'])
  })
})

describe('a fault in a write', () => {
  const survivors = async (fault) => {
    const engine = async ({ storage, observe }) => {
      observe('found', storage.store.keys().join(''))
      if (storage.store.keys().length > 0) return
      for (const keys of ['a', 'bc']) {
        for (const key of keys) storage.store.put(key, Uint8Array.of(1))
        await storage.sync()
      }
    }
    const result = await traced(withEngine(engine, { faults: [fault] }))
    expect(result.faults[0].hits).toBe(1)
    return result.pick('observe', 'found', 'peer-0').at(-1).data
  }
  const second = after(writes().to('peer-0').nth(2)).until(10)

  it('loses it, or keeps its first changes, where a later crash keeps all', async () => {
    expect(await survivors(second.crash('peer-0'))).toBe('a')
    expect(await survivors(second.tearWrite('peer-0'))).toBe('ab')
    expect(await survivors(from(20, 10).crash('peer-0'))).toBe('abc')
  })
})

it('a throttle queues the messages of each link', async () => {
  const result = await traced(scenario([when(notes.to('peer-1')).throttle(100)]))
  const times = (node) => result.pick('observe', 'note', node).map(({ timeMs }) => timeMs)
  const [first, second, third] = times('peer-1')
  expect(second - first).toBeGreaterThan(50)
  expect(third - second).toBeCloseTo(second - first, 1)
  expect(times('peer-2').at(-1)).toBeLessThan(first)
})

describe("a user's function in a rule", () => {
  it.each([
    [when(notes.where((event) => event.msg.round)).drop(), /reading 'round'/],
    [after(notes.where(async () => false)).drop(), /where\(\) returned a promise/],
    [when(notes).mangle(async (event) => [{ event }]), /mangler returned a promise/],
    [when(notes).mangle((event) => event), /must return a list/],
    [when(notes).mangle((event) => [{ event, dealy: 5 }]), /did you mean "delay"/],
    [when(notes).mangle((event) => [{ event: { ...event, to: 'x' } }]), /changed the event's "to"/],
    [when(notes).mangle((event) => [{ event: { ...event, message: { type: 'note' } } }]), /bad/],
  ])('that goes wrong is an error which names the rule (%#)', async (rule, reason) => {
    const result = await runScenario(scenario([rule.named('mine')]))
    expect(result).toMatchObject({ verdict: 'error', reason: expect.stringMatching(reason) })
    expect(result.reason).toMatch(/^the rule "mine" threw at peer-/)
  })

  it('changes a message only through what a mangler returns', async () => {
    const edit = (event) => (event.message.round += 10)
    const heard = async (rule) =>
      (await traced(scenario([rule]))).pick('observe', 'note', 'peer-1').map(({ data }) => data.key)
    expect(await heard(when(notes.where(edit)).delay(1))).toEqual([1, 2, 3])
    expect(await heard(when(notes).mangle((event) => edit(event) && [{ event }]))).toEqual([
      11, 12, 13,
    ])
  })

  it.each([
    [() => messages('note'), /messages\(\).ofType\('note'\)/],
    [() => notes.where(true), /must be a function/],
    [() => notes.from(['peer-0']), /spread it/],
    [() => notes.withRound('1'), /takes numbers/],
    [() => notes.atPercent('5'), /from 0 to 100/],
    [() => notes.nth(0), /from 1 up/],
    [() => after('1s').until(-5), /not a duration/],
    [() => after('1s').crash(['peer-0']), /takes names of nodes/],
    [() => after('1s').partition([['a']], true), /must be an object/],
    [() => after('1s').tearWrite('peer-0'), /needs a write/],
    [() => when(notes).throttle('1Mbit'), /bytes a second/],
  ])('is refused where it is written, like other slips (%#)', (write, message) => {
    expect(write).toThrow(message)
  })
})

it.each([
  [always.partition([['a'], ['b']]), 'partition', 'a>b b>a', 100],
  [always.partition([['a']], { oneWay: true }), 'partition', 'a>b a>c', 100],
  [when(messages().from('a').not(messages().to('b')).atPercent(7)).drop(), 'loss', 'a>c', 7],
  [when(messages().to('c')).throttle(5), 'throttle', 'a>c b>c', 100],
  [when(notes).drop(), 'message', undefined, undefined],
  [always.powerCut('a'), 'power-cut', undefined, undefined],
])('a rule shows what it does to links (%#)', ({ data }, type, links, percent) => {
  const fault = linkFaultOf(data, ['a', 'b', 'c'])
  const shown = fault?.links.map((link) => link.join('>')).join(' ')
  expect([faultTypeOf(data), shown, fault?.percent]).toEqual([type, links, percent])
})

it('a script waits until the faults that end are over', async () => {
  let healedMs
  const script = async (net) => {
    await net.healed()
    healedMs = net.now()
  }
  await runScenario(
    scenario([from(100, 400).crash('peer-1'), after(50).pause('peer-2')], { script }),
  )
  expect(healedMs).toBe(500)
})

it('a node that is paused from the start starts when it resumes', async () => {
  const result = await traced(scenario([always.until(50).pause('peer-1')]))
  expect(result.pick('start', undefined, 'peer-1').map(({ timeMs }) => timeMs)).toEqual([50])
})

it("works out a rule's links once for all the nodes that ask", () => {
  const { data } = always.partition([['a', 'b']], { oneWay: true })
  const on = (...link) => faultOnLink(data, ['a', 'b', 'c'], link)
  expect([on('a', 'b'), on('c', 'a')]).toEqual([undefined, undefined])
  expect(on('a', 'c')).toMatchObject({ action: 'partition' })
  expect(on('b', 'c')).toBe(on('a', 'c'))
})
