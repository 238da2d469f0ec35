import {
  after,
  clients,
  defineScenario,
  happened,
  messages,
  observed,
  proposals,
  runScenario,
  startTestnet,
  startups,
  until,
  when,
} from 'turncoat'
import { describe, expect, it } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'
import { relay } from '../../fixtures/relay.js'
import { traced } from '../../support/events.js'

const scenario = (faults, rounds = 5, setup = {}) =>
  defineScenario({
    name: 'faults',
    runtime: 'sim',
    protocol: relay(rounds),
    nodes: { peer: { count: 3 } },
    until: rounds * 10 + 2000,
    faults,
    ...setup,
  })
const run = (...args) => traced(scenario(...args))
const heard = (result, node) => result.pick('observe', 'note', node).map(({ data }) => data.key)
const notes = messages().ofType('note')

describe('matchers', () => {
  it.each([
    ['to', notes.to('peer-1'), [], [1, 2, 3, 4, 5]],
    ['from and round', messages().from('peer-0').withRound(2, 4), [1, 3, 5], [1, 3, 5]],
    ['where', notes.where(({ message }) => message.round > 2), [1, 2], [1, 2]],
    ['or', notes.withRound(1).or(notes.to('peer-2')), [2, 3, 4, 5], []],
    ['and', notes.and(messages().onChannel('notes').withRound(5)), [1, 2, 3, 4], [1, 2, 3, 4]],
    ['not', notes.not(messages().withRound(3)), [3], [3]],
  ])('%s', async (_, matcher, first, second) => {
    const result = await run([when(matcher).drop()])
    expect([heard(result, 'peer-1'), heard(result, 'peer-2')]).toEqual([first, second])
    expect(result.faults[0].hits).toBe(10 - first.length - second.length)
    expect(result.verdict).toBe('pass')
  })

  it('never fires at 0%, which makes the run inconclusive', async () => {
    const result = await run([when(notes.atPercent(0)).drop()], 1000)
    expect(result.faults[0].hits).toBe(0)
    expect(result.verdict).toBe('inconclusive')
    expect(result.reason).toMatch(/never fired/)
    expect((await run([when(notes.atPercent(0)).drop().optional()])).verdict).toBe('pass')
  })

  it('multiplies two filters of 50% to 25%', async () => {
    const { faults } = await run([when(notes.atPercent(50).atPercent(50)).drop()], 2000)
    expect(faults[0].hits / 4000).toBeGreaterThan(0.23)
    expect(faults[0].hits / 4000).toBeLessThan(0.27)
  })

  it("matches a node's messages to itself", async () => {
    const engine = ({ network, observe }) =>
      network
        .register('notes', (_, { origin }) => observe('from', origin))
        .publish({ type: 'reply', round: 1 })
    const setup = { channels: { notes: { loopback: true } } }
    const from = (result) => result.pick('observe', 'from', 'peer-0').map(({ data }) => data)
    expect(from(await traced(withEngine(engine, setup)))).toEqual(['peer-0', 'peer-1'])
    const faults = [when(messages().fromSelf()).drop()]
    expect(from(await traced(withEngine(engine, { ...setup, faults })))).toEqual(['peer-1'])
  })

  it.each([
    [when(messages().from('peer-9')).drop(), /unknown node "peer-9"/],
    [when(messages().ofType('nots')).drop(), /did you mean "note"/],
    [when(messages().withSequence(1)).drop(), /needs sequenceOf/],
    [after(0).partition([['pear-1']]), /did you mean "peer-1"/],
    [when(notes), /lacks its verb/],
  ])('refuses a rule that could never fire (%#)', async (rule, error) => {
    await expect(run([rule])).rejects.toThrow(error)
  })
})

describe('builders', () => {
  it.each([
    [() => when(() => false), /when takes a matcher/],
    [() => when(messages), /when takes a matcher/],
    [() => notes.and(() => false), /and takes a matcher/],
    [() => after(undefined), /after takes a matcher, a condition/],
    [() => when(notes).when(messages().to('peer-1')), /takes when\(\) once/],
    [() => after('1s').after(notes), /takes after\(\) once/],
  ])('refuse what would make a rule act on more than was meant (%#)', (build, error) => {
    expect(build).toThrow(error)
  })
})

describe('After and Until', () => {
  const third = notes.to('peer-1').withRound(3)

  it('After acts on its trigger, and Until does not', async () => {
    expect(heard(await run([after(third).drop()]), 'peer-1')).toEqual([1, 2])
    expect(heard(await run([until(third).drop()]), 'peer-1')).toEqual([3, 4, 5])
  })

  it('switches at every node when one node sees the trigger', async () => {
    const result = await run([after(third).when(notes.to('peer-2')).drop()])
    expect(heard(result, 'peer-2')).toContain(2)
    expect(heard(result, 'peer-2')).not.toContain(4)
  })

  it('takes times and conditions, and times Until from the switching on', async () => {
    const second = observed('note', { by: 'peer-1', count: 2 })
    const rule = after(second).until('25ms').when(notes.to('peer-1')).drop()
    expect(heard(await run([rule], 6), 'peer-1')).toEqual([1, 2, 5, 6])
  })

  it('keeps no state between runs', async () => {
    const reused = scenario([after(third).drop()])
    expect((await runScenario(reused)).traceDigest).toBe((await runScenario(reused)).traceDigest)
  })
})

describe('manglers', () => {
  const timesAt = (result) => result.pick('observe', 'note', 'peer-1').map(({ timeMs }) => timeMs)

  it('delays once, or again and again until the rule ends', async () => {
    const [plain] = timesAt(await run([], 1))
    expect(timesAt(await run([when(notes).delay('300ms')], 1))[0]).toBeCloseTo(plain + 300)
    const again = until('1s').when(notes).delay('300ms', { remangle: true })
    expect(timesAt(await run([again], 1))[0]).toBeCloseTo(plain + 1200)
  })

  it('reorders with jitter, and takes a jitter of zero', async () => {
    const order = heard(await run([when(notes).jitter('500ms')], 20), 'peer-1')
    expect(order).not.toEqual(order.toSorted((a, b) => a - b))
    expect(new Set(order).size).toBe(20)
    expect(heard(await run([when(notes).jitter(0)]), 'peer-1')).toEqual([1, 2, 3, 4, 5])
  })

  it('composes in order', async () => {
    const shout = when(notes).mangle((event) => [
      { event: { ...event, message: { ...event.message, text: 'loud' } } },
    ])
    const result = await run([when(notes).duplicate('5ms'), shout], 1)
    expect(result.pick('observe', 'note', 'peer-1').map(({ data }) => data.value)).toEqual([
      'loud',
      'loud',
    ])
    expect(result.faults.map(({ hits }) => hits)).toEqual([2, 4])
    expect(result.pick('fault', result.faults[1].name)[0].data).toBe('rewrite')
  })

  it('stops a mangler that asks for itself without end', async () => {
    const result = await run([when(notes).mangle((event) => [{ event, remangle: true }])])
    expect(result.reason).toMatch(/again without end/)
  })

  it.each([() => undefined, (event) => [event]])('says what a mangler must return', async (fn) => {
    expect((await run([when(notes).mangle(fn)])).reason).toMatch(/must return a list/)
  })

  it('puts off a start-up, and the node misses what came before', async () => {
    const result = await run([when(startups().to('peer-1')).delay('45ms')])
    expect(result.pick('start', undefined, 'peer-1')[0].timeMs).toBe(45)
    expect(heard(result, 'peer-1')).toEqual([4, 5])
  })

  it("drops one client's proposals, and the client tries again", async () => {
    const engine = ({ acknowledge }) => ({ propose: ({ client }) => acknowledge(client, 1) })
    const faults = [until('3s').when(proposals().fromClient('client-1')).drop()]
    const result = await traced(
      withEngine(engine, { clients: clients(2, { total: 1 }), faults, until: undefined }),
    )
    expect(result.verdict).toBe('pass')
    expect(result.pick('acknowledge', 'client-0')[0].timeMs).toBeLessThan(100)
    expect(result.pick('acknowledge', 'client-1')[0].timeMs).toBeGreaterThan(3000)
  })
})

describe('crashes and pauses', () => {
  it('has real downtime', async () => {
    const result = await run(
      [when(notes.to('peer-1').withRound(2)).crashAndRestartAfter('25ms')],
      8,
    )
    expect(heard(result, 'peer-1')).toEqual([1, 2, 6, 7, 8])
    expect(result.pick('start', undefined, 'peer-1').map(({ value }) => value)).toEqual([0, 1])
  })

  it('loses unsynced writes, and the timers of the life that ended', async () => {
    const engine = async ({ storage, observe }) => {
      observe('found', storage.store.keys())
      setTimeout(() => observe('late'), 1500)
      storage.store.put('synced', new Uint8Array())
      await storage.sync()
      storage.store.put('unsynced', new Uint8Array())
    }
    const faults = [after('1s').until('1s').crash('peer-0')]
    const result = await traced(withEngine(engine, { faults }))
    expect(result.pick('observe', 'found', 'peer-0').map(({ data }) => data)).toEqual([
      [],
      ['synced'],
    ])
    expect(result.pick('observe', 'late', 'peer-0').map(({ timeMs }) => timeMs)).toEqual([3500])
    expect(result.pick('observe', 'late', 'peer-1').map(({ timeMs }) => timeMs)).toEqual([1500])
  })

  it('gives a paused node everything once it resumes', async () => {
    const result = await run([after('5ms').until('500ms').pause('peer-1')])
    expect(result.pick('observe', 'note', 'peer-1').map(({ timeMs }) => timeMs)).toEqual(
      Array(5).fill(505),
    )
  })
})

describe('partitions', () => {
  it('cuts both ways, and leaves other nodes alone', async () => {
    const result = await run([until('35ms').partition([['peer-0'], ['peer-1']])])
    expect([heard(result, 'peer-1'), heard(result, 'peer-2')]).toEqual([
      [4, 5],
      [1, 2, 3, 4, 5],
    ])
    expect(result.faults[0].hits).toBe(3)
  })

  it('cuts one way only', async () => {
    const result = await run([after(0).partition([['peer-1'], ['peer-0']], { oneWay: true })])
    expect(heard(result, 'peer-1')).toEqual([1, 2, 3, 4, 5])
    expect(new Set(result.pick('observe', 'reply').map(({ data }) => data.from))).toEqual(
      new Set(['peer-2']),
    )
  })

  it('keeps what was held through a later partition, and delivers it once the link is whole', async () => {
    await using net = await startTestnet(scenario([]))
    const got = []
    net.onEvent(
      ({ node, label, data }) => node === 'peer-1' && label === 'note' && got.push(data.key),
    )
    await net.hold([['peer-1']])
    await net.waitFor(happened('fault', { by: 'peer-0', count: 3 }))
    await net.partition([['peer-1']])
    await net.release()
    await net.runFor('1s')
    expect(got).toEqual([])
    await net.repair()
    await net.runFor('1s')
    expect(got).toEqual([1, 2, 3])
    expect((await net.stop()).faults.map(({ hits }) => hits)).toEqual([3, 2])
  })
})
