import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { after, agreement, defineMessages, defineProtocol, defineScenario } from 'turncoat'
import {
  eventually,
  expectBroken,
  finishes,
  never,
  observed,
  runScenario,
  sometimes,
  z,
} from 'turncoat'
import { explore, mergeShards, summarizeSearch } from 'turncoat/explore'
import { describe, expect, it } from 'vitest'
import { scratchFolder } from '../../support/scratch.js'

const messages = defineMessages({
  value: { code: 1, schema: z.object({ height: z.int(), round: z.int(), json: z.string() }) },
  '<unsent>': { code: 2, schema: z.object({}) },
})
const scenario = (peer, setup = {}, declared = {}) =>
  defineScenario({
    name: 'small',
    protocol: defineProtocol({
      name: 'small',
      messages,
      channels: { main: {} },
      roles: { peer },
      ...declared,
    }),
    nodes: { peer: { count: 3 } },
    until: observed('decide', { by: ['peer-1', 'peer-2'] }),
    checks: [agreement('decide')],
    ...setup,
  })
const search = (target, options) =>
  explore(target, { workers: 1, runs: 30, window: '300ms', ...options })

/** Everyone believes peer-0, which repeats its value. Only a faulty peer-0 can break that. */
const trusting =
  (draw = () => 7, onDecide = () => undefined) =>
  ({ self, network, random, clock, observe }) => {
    let done = false
    const conduit = network.register('main', ({ json }) => {
      if (done || self.name === 'peer-0') return
      done = true
      observe('decide', { key: 0, value: JSON.parse(json).amount })
      onDecide(observe)
    })
    const value = {
      type: 'value',
      height: 5,
      round: 0,
      json: JSON.stringify({ amount: draw(random) }),
    }
    if (self.name === 'peer-0') clock.every(100, () => conduit.publish(value))
    return { status: () => ({ done }) }
  }

describe('faulty members', () => {
  const corrupt = (...positions) => ({ nodes: { peer: { count: 3, corrupt: positions } } })

  it('are none unless the scenario, the protocol or an option allows them', async () => {
    const result = await search(scenario(trusting()))
    expect(result).toMatchObject({ verdict: 'pass', search: { strategy: 'auto' } })
    expect(result.untried[0]).toMatch(/lies and twins/)
    expect(await search(scenario(trusting(), corrupt(0), { tolerates: 0 }))).toMatchObject({
      failures: 0,
    })
  })

  it('are only those that the scenario marks', async () => {
    const result = await search(scenario(trusting(), { ...corrupt(2), until: '500ms' }))
    expect(result.failures).toBe(0)
    expect(result.coverage.faults.twins).toBeGreaterThan(0)
  })

  it.each([
    [corrupt(0), {}, {}],
    [{}, { tolerates: (members) => members - 2 }, {}],
    [{}, {}, { faulty: 1 }],
  ])('lie inside JSON text (%#)', async (setup, declared, options) => {
    const target = scenario(trusting(), setup, declared)
    const { findings } = await search(target, { ...options, runs: 300, stopAtFirst: true })
    expect(findings).toMatchObject([{ symptom: 'agreement', faults: 1 }])
    expect(findings[0].plan.faults[0]).toMatchObject({ node: 'peer-0', path: ['json', 'amount'] })
  })

  it.each([
    ['no declarations', {}, [[5, 0]]],
    ['a round from 0', { roundOf: ({ round }) => round }, expect.arrayContaining([0, 1])],
    ['a tuple', { roundOf: ({ height, round }) => [height, round] }, [[5, 0]]],
  ])('are arranged by the strategy twins with %s', async (_, declared, rounds) => {
    const target = scenario(
      trusting((random) => random.int(1e9)),
      {},
      declared,
    )
    const { smallest } = await search(target, {
      strategy: 'twins',
      static: true,
      stopAtFirst: true,
    })
    expect(smallest.plan.schedule).toMatchObject({ twins: ['peer-0'], rounds })
  })
})

describe('a search that finds nothing', () => {
  it.each([
    [{ checks: [sometimes('forks', observed('fork'))] }, /no run reached "forks"/],
    [{ faults: [after(observed('decid')).until(1).drop().named('typo')] }, /"typo" never fired/],
    [{ checks: [expectBroken(agreement('decide'))] }, /none of 8 runs proved anything/],
    [{ checks: [agreement('decid')] }, /none of 8 runs proved anything/],
  ])('is inconclusive without evidence (%#)', async (setup, reason) => {
    const result = await search(scenario(trusting(), setup), { runs: 8 })
    expect(result).toMatchObject({ verdict: 'inconclusive', reason: expect.stringMatching(reason) })
  })

  it('is an error if a check threw in some runs, though the others passed', async () => {
    const fragile = never('fragile', ({ kind }) => kind === 'crash' && undefined.property)
    const result = await search(scenario(trusting(), { checks: [fragile] }))
    expect(result).toMatchObject({ verdict: 'error', failures: 0 })
    expect(result.errors).toBeLessThan(result.runs)
    expect(result.notes.join()).toMatch(/first error.*fragile/)
  })

  it('is inconclusive if a run does not repeat', async () => {
    let lives = 0
    const result = await search(
      scenario(trusting(undefined, (observe) => observe('life', lives++))),
      { runs: 3 },
    )
    expect(result).toMatchObject({ verdict: 'inconclusive', unrepeatable: 1 })
  })

  it('says what it never saw, in its summary and as text on its page', async () => {
    const out = scratchFolder()
    const checks = [
      agreement('decide'),
      sometimes('restarts', observed('decide', { count: 2, atLeast: 1 })),
    ]
    const result = await search(scenario(trusting(), { checks, until: '600ms' }), { out })
    expect(result.verdict).toBe('pass')
    expect(summarizeSearch(result).join('\n')).toMatch(/unseen +message types: <unsent>/)
    expect(result.behaviours.at(-1)[0]).toBe(30)
    const page = readFileSync(join(out, 'search.html'), 'utf8')
    expect(page).toContain('&#60;unsent&#62;')
    expect(page).not.toContain('<unsent>')
  })
})

describe('findings', () => {
  it('tell exceptions apart by type and place, and shrink each to its own cause', async () => {
    const peer = (context) => {
      if (context.clock.now() > 0 && context.self.name === 'peer-1')
        throw new RangeError(`at ${context.clock.now()}`)
      if (context.clock.now() > 0 && context.self.name === 'peer-2')
        throw new RangeError('elsewhere')
      return trusting()(context)
    }
    const { findings, symptoms } = await search(scenario(peer, { until: '300ms' }), {
      faults: ['crash'],
    })
    expect(Object.keys(symptoms)).toHaveLength(2)
    expect(findings.map(({ plan }) => plan.faults.map(({ node }) => node).join()).sort()).toEqual([
      'peer-1',
      'peer-2',
    ])
    for (const { symptom } of findings) expect(symptom).toMatch(/RangeError at auto.test.ts:\d+$/)
  })

  const once = ({ self, network, observe }) => {
    const conduit = network.register('main', () => observe('decide', { key: 0, value: 1 }))
    if (self.name === 'peer-0')
      void conduit.publish({ type: 'value', height: 1, round: 0, json: '' })
    return { tick: () => undefined, status: () => 'waiting' }
  }

  it("of a stall show each node's status, and end at the bound that was missed", async () => {
    const target = scenario(once, { checks: [finishes({ within: '1s' })] })
    const { smallest } = await search(target, { faults: ['loss'], stopAtFirst: true })
    expect(smallest).toMatchObject({ symptom: 'finishes', faults: 1 })
    expect(smallest.reason).toMatch(/had not finished 3s later/)
    expect(smallest.status[1]).toMatch(/^peer-1: running "?waiting"?; last: /)
  })

  it('include an `eventually` that is never met, but not one that is only late', async () => {
    const setup = {
      until: observed('decide', { by: 'peer-1' }),
      deadline: '2s',
      checks: [eventually('all', observed('decide', { by: 'peer-2' }))],
    }
    const options = { faults: ['loss'], runs: 15 }
    expect((await search(scenario(once, setup), options)).symptoms).toHaveProperty('all')
    expect(await search(scenario(trusting(), setup), options)).toMatchObject({ verdict: 'pass' })
  })

  it('of shards merge, and their plans repeat', async () => {
    const folder = scratchFolder()
    const options = { params: { bug: 'small-quorum' }, runs: 12, window: undefined }
    const outs = [1, 2].map((index) => join(folder, String(index)))
    for (const [at, out] of outs.entries()) {
      await search('hotstuff', { ...options, shard: { index: at + 1, count: 2 }, out })
    }
    const { runs, smallest, coverage } = await mergeShards(outs, { out: join(folder, 'all') })
    expect([runs, coverage.messageTypes.proposal]).toEqual([12, 12])
    expect(await runScenario(smallest.planFile)).toMatchObject({
      traceDigest: smallest.traceDigest,
      verdict: 'fail',
    })
    expect(readFileSync(join(folder, 'all', 'search.html'), 'utf8')).toContain(
      'href="./report.html"',
    )
  })
})

describe('a script under planned faults', () => {
  const calling = (thrown) =>
    scenario(
      (context) => {
        const restarted = context.clock.now() > 0
        trusting()(context)
        return { ask: () => (restarted ? Promise.reject(thrown) : undefined) }
      },
      {
        async script(net) {
          for (let call = 0; call < 4; call++)
            await net.runFor(50).then(() => net.call('peer-1', 'ask'))
        },
      },
    )

  it('waits for a node that is down, and a call that then fails is a finding only if it is a slip', async () => {
    const options = { faults: ['crash'], runs: 20 }
    const refused = await search(calling(new Error('not ready')), options)
    expect(refused).toMatchObject({ errors: 0 })
    expect(refused.inconclusive).toBeGreaterThan(0)
    const slipped = await search(calling(new TypeError('oops')), options)
    expect(slipped.failures).toBeGreaterThan(refused.failures)
    expect(slipped.smallest.symptom).toMatch(/TypeError/)
  })
})
