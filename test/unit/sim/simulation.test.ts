import { setTimeout as sleep } from 'node:timers/promises'
import { observed, runScenario, startTestnet, TimeoutError } from 'turncoat'
import { describe, expect, it, onTestFinished } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'
import relay from '../../fixtures/relay.js'
import { runCli } from '../../support/cli.js'
import { traced } from '../../support/events.js'

const one = { nodes: { peer: { count: 1 } } }
const facts = (result) => result.pick('observe').map(({ label, timeMs }) => [label, timeMs])

describe('a seed', () => {
  it('gives one digest, in a fresh process or after other runs, and another seed another', async () => {
    const digest = async (seed) => (await runScenario(relay, { runtime: 'sim', seed })).traceDigest
    const [first, other, again] = [await digest(5), await digest(6), await digest(5)]
    const args = 'run test/fixtures/relay.ts --runtime sim --seed 5 --json'.split(' ')
    const fresh = JSON.parse(runCli(args).stdout).traceDigest
    expect([again, fresh]).toEqual([first, first])
    expect(other).not.toBe(first)
  })

  it('fixes the global sources of randomness too', async () => {
    const scenario = withEngine(({ observe, random }) => {
      observe('drew', [
        random.float(),
        Math.random(),
        crypto.randomUUID(),
        crypto.getRandomValues(new Uint8Array(8)),
      ])
    })
    const drawn = async (seed) =>
      (await traced(scenario, { seed })).pick('observe').map(({ data }) => data)
    const [first, again, other] = await Promise.all([drawn(1), drawn(1), drawn(2)])
    expect(again).toEqual(first)
    for (const source of [0, 1, 2, 3]) {
      expect(other[0][source]).not.toEqual(first[0][source])
      expect(first[1][source]).not.toEqual(first[0][source])
    }
  })
})

describe('virtual time', () => {
  it('drives the global timers, Date and performance', async () => {
    const engine = ({ observe }) => {
      const [dateMs, performanceMs] = [Date.now(), performance.now()]
      clearTimeout(setTimeout(() => observe('cleared'), 10))
      setImmediate(() => observe('immediate'))
      const interval = setInterval(() => observe('interval'), 400)
      setTimeout(() => {
        clearInterval(interval)
        observe('elapsed', [new Date().getTime() - dateMs, performance.now() - performanceMs])
      }, 1000)
    }
    const result = await traced(withEngine(engine, one))
    expect(facts(result)).toEqual([
      ['immediate', 0],
      ['interval', 400],
      ['interval', 800],
      ['elapsed', 1000],
    ])
    expect(result.pick('observe', 'elapsed')[0].data).toEqual([1000, 1000])
  })

  it('drives AbortSignal.timeout, and promise timers that were imported beforehand', async () => {
    const engine = async ({ observe }) => {
      AbortSignal.timeout(5000).addEventListener('abort', () => observe('aborted'))
      await sleep(3_600_000)
      observe('woke')
    }
    const result = await traced(
      withEngine(engine, { ...one, until: observed('woke'), deadline: '2h' }),
    )
    expect(facts(result)).toEqual([
      ['aborted', 5000],
      ['woke', 3_600_000],
    ])
  })

  it("leaves the caller's globals real, between steps and afterwards", async () => {
    const before = [setTimeout, Date, Math.random]
    const seen = []
    const watcher = setInterval(() => seen.push([setTimeout, Date, Math.random]), 0)
    onTestFinished(() => clearInterval(watcher))
    await using net = await startTestnet(withEngine(({ clock }) => void clock.every(1, () => {})))
    while (seen.length < 3) await net.runFor('10s')
    expect([setTimeout, Date, Math.random]).toEqual(before)
    await net.stop()
    expect(seen).toEqual(seen.map(() => before))
    await expect(sleep(1, 'real')).resolves.toBe('real')
  })

  it('applies the latencies and the tick interval of each node', async () => {
    const engine = async ({ self, network, storage, observe }) => {
      const conduit = network.register('notes', () => observe('processed'))
      if (self.name === 'peer-1') return { tick: () => observe('tick') }
      storage.log.append(new Uint8Array())
      await storage.sync()
      await conduit.publish({ type: 'reply', round: 1 })
    }
    const settings = (position) =>
      position === 0
        ? { storageLatency: 7, linkLatency: 100, linkJitter: 0 }
        : { processingLatency: 30, tickInterval: '1s' }
    const result = await traced(
      withEngine(engine, { nodes: { peer: { count: 2, settings } }, until: 1500 }),
    )
    expect(facts(result)).toEqual([
      ['processed', 137],
      ['tick', 1000],
    ])
  })
})

describe('a run that goes wrong', () => {
  it('is stuck when it awaits what never happens, and says what each node last did', async () => {
    const engine = ({ observe }) => {
      observe('waiting')
      return { status: () => ({ height: 4 }) }
    }
    const result = await runScenario(withEngine(engine, { until: observed('done') }))
    expect(result).toMatchObject({ verdict: 'inconclusive', end: 'stuck' })
    expect(result.reason).toMatch(/peer-0 has 0 of 1/)
    expect(result.diagnostics[1]).toMatch(
      /peer-1: running {height: 4}; last: .*observe peer-1 waiting/,
    )
  })

  it('is stuck when events run without time passing', async () => {
    const engine = ({ clock }) => {
      const spin = () => void clock.after(0, spin)
      spin()
    }
    expect((await runScenario(withEngine(engine, one))).reason).toMatch(/at one instant/)
  })

  it('meets its deadline while nodes are still busy', async () => {
    const result = await runScenario(
      withEngine(() => ({ tick() {} }), { until: observed('done'), deadline: '5s' }),
    )
    expect(result).toMatchObject({
      verdict: 'inconclusive',
      end: 'deadline',
      metrics: { durationMs: 5000 },
    })
  })

  const boom = () => {
    throw new Error('boom')
  }
  it.each([
    ['at its start', boom],
    ['in a timer', ({ clock }) => void clock.after(5, boom)],
    ['in an async global timer', () => void setTimeout(async () => boom(), 5)],
    [
      'in a processor',
      ({ network }) => network.register('notes', boom).publish({ type: 'reply', round: 1 }),
    ],
    ['as it stops', () => ({ stop: boom })],
  ])('fails, with the seed, when an engine throws %s', async (_, engine) => {
    const result = await runScenario(withEngine(engine), { seed: 42 })
    expect(result.verdict).toBe('fail')
    expect(result.reason).toMatch(/the engine of peer-\d threw, with seed 42: boom/)
  })
})

describe('a testnet in simulation', () => {
  it('steps one event at a time, and dumps its queue', async () => {
    await using net = await startTestnet(
      withEngine(({ clock }) => void [10, 20].map((ms) => clock.after(ms, () => {})), one),
    )
    expect(await net.status()).toContain('  10.0ms for peer-0')
    expect([await net.step(), net.now()]).toEqual([1, 10])
    expect([await net.step(5), net.now(), net.steps]).toEqual([1, 20, 2])
  })

  it('counts what has already happened, and says what a timed-out wait missed', async () => {
    await using net = await startTestnet(
      withEngine(({ observe }) => ({ tick: () => observe('tick') })),
    )
    await net.runFor('1s')
    await net.waitFor(observed('tick', { count: 5 }))
    expect(net.now()).toBe(1000)
    const late = net.waitFor(observed('tick', { count: 99 }), { timeout: '950ms' })
    await expect(late).rejects.toThrow(TimeoutError)
    await expect(late).rejects.toThrow(/peer-0 has 19 of 99/)
    await net.stop()
    await expect(net.runFor(1)).rejects.toThrow(/has ended/)
  })
})
