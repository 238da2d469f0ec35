import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { agreement, defineMessages, defineProtocol, defineScenario } from 'turncoat'
import { observed, runScenario, signed, z } from 'turncoat'
import { explore, mergeShards } from 'turncoat/explore'
import { describe, expect, it } from 'vitest'
import register from '../../fixtures/register.js'
import { scratchFolder } from '../../support/scratch.js'

// A copy has no file behind it, so it is searched as an inline scenario, from the sources.
const inline = { ...register }
const search = (target, options) => explore(target, { workers: 1, ...options })

const NO_COMMITS = expect.stringContaining('"agreement" shows nothing')

describe('twins', () => {
  const twins = (options) => search('hotstuff', { strategy: 'twins', static: true, ...options })

  it.each([
    [{ twins: 2 }, 62, 8, 32],
    [{ twins: 1 }, 15, 0, 4],
    [{ twins: 1, params: { bug: 'small-quorum' } }, 15, 6, 4],
    [{ groups: 1 }, 1, 0, 0],
    [{ groups: 1, params: { bug: 'double-vote' } }, 1, 1, 0],
  ])(
    'with %j has %i static schedules: %i unsafe, %i idle',
    async (options, runs, failures, inconclusive) => {
      const result = await twins(options)
      const notes = inconclusive > 0 ? [NO_COMMITS] : []
      expect(result).toMatchObject({ runs, failures, inconclusive, notes })
      expect(result.symptoms).toEqual(failures > 0 ? { agreement: failures } : {})
    },
  )

  it('runs the schedules of a file', async () => {
    const options = { static: undefined, schedules: 'test/samples/twins-schedules.json' }
    expect(await twins(options)).toMatchObject({ runs: 2, failures: 0, inconclusive: 1 })
    const planted = await twins({ ...options, params: { bug: 'small-quorum' } })
    expect(planted).toMatchObject({ runs: 2, failures: 1, smallest: { run: 0 } })
  })

  it.each([
    [(file) => (file.num_of_nodes = 7), /is for 7 nodes.*--set nodes=7/],
    [
      (file) => (file.scenarios[1].round_leaders[2] = [1, 2]),
      /scenario 2 has 2 leaders in round 2/,
    ],
    [(file) => (file.scenarios[0].round_partitions[3] = [[5]]), /scenario 1 names node 5/],
    [(file) => (file.scenarios[1].firewal = {}), /scenarios.1.firewal: unknown key/],
  ])('refuses a broken schedule file (%#)', async (spoil, message) => {
    const file = JSON.parse(readFileSync('test/samples/twins-schedules.json', 'utf8'))
    spoil(file)
    const schedules = join(scratchFolder(), 'schedules.json')
    writeFileSync(schedules, JSON.stringify(file))
    await expect(twins({ static: undefined, schedules })).rejects.toThrow(message)
  })
})

describe('seeds', () => {
  const seeds = (options) => search(inline, { strategy: 'seeds', runs: 60, ...options })

  it('finds that a protocol which never resends gets stuck, and needs one fault to show it', async () => {
    const { failures, symptoms, smallest } = await seeds()
    expect(failures).toBeGreaterThan(0)
    expect(symptoms).toEqual({ progress: failures })
    expect(smallest).toMatchObject({ faults: 1, trace: null, planFile: null })
  })

  it("gives one that does resend its time from the faults' end, however long they last", async () => {
    const result = await seeds({ params: { repeats: true } })
    expect(result).toMatchObject({ verdict: 'pass', runs: 60, failures: 0, smallest: null })
    expect(result.inconclusive).toBeLessThan(40)
  })

  it("does not ask for progress under a scenario's own endless fault", async () => {
    const result = await seeds({ params: { lossy: true } })
    expect(result.failures).toBe(0)
    expect(result.inconclusive).toBeGreaterThan(30)
  })

  it('draws only the kinds of fault that it is given', async () => {
    expect(await seeds({ faults: ['delay', 'duplicate'] })).toMatchObject({ failures: 0 })
  })

  it('finds a failure again from its seed alone', async () => {
    const { seed, traceDigest } = (await seeds()).failed.at(-1)
    expect((await seeds({ seed, runs: 1 })).failed).toMatchObject([{ seed, traceDigest }])
  })

  it('stops at the first failure, when the budget runs out, and when it is told to', async () => {
    const first = await seeds({ stopAtFirst: true })
    expect(first).toMatchObject({ failures: 1, stopped: 'first-failure' })
    expect(first.runs).toBe(first.smallest.run + 1)
    const params = { repeats: true }
    const timed = await seeds({ params, runs: undefined, budget: '50ms' })
    expect(timed.stopped).toBe('budget')
    expect(timed.runs).toBeGreaterThan(0)
    const abort = new AbortController()
    const told = await seeds({ params, signal: abort.signal, onProgress: () => abort.abort() })
    expect(told).toMatchObject({ runs: 1, stopped: 'interrupted', verdict: 'error' })
  })

  it('says so when the code under test does not repeat', async () => {
    let lives = 0
    const peer = ({ observe }) => observe('life', { key: 0, value: lives++ })
    const leaky = defineScenario({
      name: 'leaky',
      protocol: defineProtocol({
        name: 'leaky',
        messages: defineMessages({}),
        channels: {},
        roles: { peer },
      }),
      nodes: { peer: { count: 2 } },
      until: '1ms',
      checks: [agreement('life')],
    })
    const { notes } = await search(leaky, { strategy: 'seeds', runs: 1 })
    expect(notes).toEqual([expect.stringMatching(/run 0 went differently when repeated/)])
  })
})

describe('byzzfuzz', () => {
  it.each(['wrong-sequence', 'lost-prepared', 'unchecked-digest'])(
    'finds %s in PBFT',
    async (bug) => {
      const out = scratchFolder()
      const options = { strategy: 'byzzfuzz', params: { bug }, stopAtFirst: true, out }
      const { smallest, notes } = await search('pbft', options)
      expect(smallest.faults).toBeGreaterThan(0)
      expect(smallest.faults).toBeLessThanOrEqual(3)
      expect(notes.join()).not.toMatch(/differently/)
      expect(existsSync(join(out, 'report.html'))).toBe(true)
      const { traceDigest, planFile } = smallest
      expect(await runScenario(planFile)).toMatchObject({ verdict: 'fail', traceDigest })
      expect(await runScenario(planFile, { params: { bug: 'none' } })).toMatchObject({
        verdict: 'pass',
      })
    },
  )

  it('signs what it alters, and shrinks to a plan that has nothing to spare', async () => {
    const gullible = defineScenario({
      name: 'gullible',
      protocol: defineProtocol({
        name: 'gullible',
        messages: defineMessages({ order: { code: 1, schema: signed({ amount: z.int() }) } }),
        channels: { orders: {} },
        roundOf: () => 1,
        roles: {
          peer({ self, network, clock, sign, verify, observe }) {
            const conduit = network.register('orders', (order) => {
              if (verify(order)) observe('order', { key: 0, value: order.amount })
            })
            const order = sign({ type: 'order', amount: 5 })
            if (self.name === 'peer-0') clock.every('1s', () => conduit.publish(order))
          },
        },
      }),
      nodes: { peer: { count: 4 } },
      until: observed('order', { by: ['peer-1', 'peer-2', 'peer-3'] }),
      checks: [agreement('order')],
    })
    const options = { strategy: 'byzzfuzz', runs: 10, processFaults: 3, networkFaults: 0 }
    const { symptoms, smallest, failed } = await search(gullible, options)
    expect(Object.keys(symptoms)).toEqual(['agreement'])
    expect(failed[0].faults).toBe(3)
    expect(smallest.plan.faults).toMatchObject([
      { kind: 'mutate', node: 'peer-0', path: ['amount'], to: [expect.any(String)] },
    ])
  })
})

describe('the correct protocols', () => {
  it.each([
    ['hotstuff', 'seeds', 60],
    ['hotstuff', 'byzzfuzz', 60],
    ['pbft', 'seeds', 20],
    ['pbft', 'byzzfuzz', 20],
  ])('%s holds under %s', async (name, strategy, runs) => {
    const result = await search(name, { strategy, runs })
    expect(result).toMatchObject({ verdict: 'pass', runs, failures: 0, errors: 0 })
    expect(result.inconclusive).toBeLessThan(runs / 3)
  })

  // Most drawn schedules let no honest replica commit.
  it.each([
    ['hotstuff', 60, 58],
    ['pbft', 5, 4],
  ])('%s holds under twins', async (name, runs, inconclusive) => {
    const result = await search(name, { strategy: 'twins', runs })
    expect(result).toMatchObject({ verdict: 'pass', runs, failures: 0, errors: 0, inconclusive })
    expect(result.notes).toEqual([NO_COMMITS])
  })

  it('are not cleared by a search in which nothing is committed', async () => {
    const result = await search('hotstuff', {
      strategy: 'twins',
      static: true,
      shard: { index: 6, count: 15 },
    })
    expect(result).toMatchObject({ verdict: 'inconclusive', runs: 1, notes: [NO_COMMITS] })
  })
})

describe('a search that cannot work', () => {
  it.each([
    [inline, { strategy: 'byzzfuzz' }, /"register" to say which round.*add "roundOf/],
    [inline, { strategy: 'twins', schedules: 'x.json' }, /needs "roundOf" and "withLeaders"/],
    [inline, { twins: 1 }, /--twins does not apply to the strategy auto; add --strategy twins/],
    [inline, { strategy: 'seed' }, /did you mean "seeds"/],
    [inline, { strategy: 'seeds', twins: 1 }, /--twins does not apply/],
    [inline, { strategy: 'seeds', faults: ['crashes'] }, /did you mean "crash"/],
    [inline, { strategy: 'seeds', shard: { index: 0, count: 2 } }, /no shard 0\/2/],
    ['hotstuff', { strategy: 'twins', groups: 6 }, /up to 5 groups/],
  ])('says why (%#)', async (target, options, message) => {
    await expect(search(target, options)).rejects.toThrow(message)
  })
})

describe('a saved plan', () => {
  const SAMPLE = 'test/samples/fault-plan-v1.plan.json'

  it('of version 1 runs, with its own seed unless it is given another', async () => {
    expect(await runScenario(SAMPLE)).toMatchObject({ scenario: 'pbft', seed: 7, verdict: 'fail' })
    expect(await runScenario(SAMPLE, { seed: 1 })).toMatchObject({ seed: 1 })
  })

  it('of version 2 runs', async () => {
    const result = await runScenario('test/samples/fault-plan-v2.plan.json')
    expect(result).toMatchObject({ scenario: 'hotstuff', verdict: 'fail' })
  })

  it('is known by its content, and is read as Windows saves it', async () => {
    const path = join(scratchFolder(), 'bug (1).json')
    writeFileSync(path, `\ufeff${readFileSync(SAMPLE, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le')
    expect((await runScenario(path)).traceDigest).toBe((await runScenario(SAMPLE)).traceDigest)
  })

  it('is refused if a fault in it ends before it starts', async () => {
    const path = join(scratchFolder(), 'backwards.plan.json')
    const faults = [{ kind: 'crash', node: 'replica-1', startMs: 2000, endMs: 500 }]
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(SAMPLE, 'utf8')), faults }))
    await expect(runScenario(path)).rejects.toThrow(/ends before it starts/)
  })

  it.each([
    ['"version": 1', '"version": 3', /is newer than 2/],
    ['"replica-0"', '"replica-9"', /unknown member "replica-9"/],
    ['"requests"', '"request"', /unknown field "request"; did you mean "requests"/],
    ['"flip"', '"flop"', /faults.0.change/],
    ['"seed": 7,', '"seed": 7', /:8: seed: a comma/],
  ])('with %s changed to %s is refused', async (from, to, message) => {
    const path = join(scratchFolder(), 'broken.plan.json')
    writeFileSync(path, readFileSync(SAMPLE, 'utf8').replace(from, to))
    await expect(runScenario(path)).rejects.toThrow(message)
  })
})

describe('shards', () => {
  it('add up to the whole search, and only if each is there once', async () => {
    const folder = scratchFolder()
    const options = { strategy: 'twins', static: true, params: { bug: 'small-quorum' } }
    const run = async (name, more) => {
      await search('hotstuff', { ...options, ...more, out: join(folder, name) })
      return join(folder, name)
    }
    const one = await run('one', { shard: { index: 1, count: 2 } })
    const two = await run('two', { shard: { index: 2, count: 2 } })
    const other = await run('other', { shard: { index: 2, count: 2 }, seed: 5 })

    const whole = await search('hotstuff', options)
    const merged = await mergeShards([two, join(one, 'result.json')], { out: join(folder, 'all') })
    expect(merged).toMatchObject({ runs: 15, failures: 6, verdict: 'fail' })
    const digests = ({ failed }) => failed.map(({ traceDigest }) => traceDigest)
    expect(digests(merged)).toEqual(digests(whole))
    expect(merged.smallest.traceDigest).toBe(whole.smallest.traceDigest)
    expect(merged.smallest.trace).toBe(join(folder, 'all', 'trace.pb.gz'))

    await expect(mergeShards([one])).rejects.toThrow(/shard 2\/2 is missing/)
    await expect(mergeShards([one, two, one])).rejects.toThrow(/both shard 1/)
    await expect(mergeShards([one, other])).rejects.toThrow(/differ in their seed/)
  })

  it('of version 2 can be merged', async () => {
    const { findings } = await mergeShards(['test/samples/search-result-v2.json'])
    expect(findings).toMatchObject([{ symptom: 'agreement' }])
  })

  it('of version 1 can be merged', async () => {
    const merged = await mergeShards(['test/samples/search-result-v1.json'])
    expect(merged).toMatchObject({ runs: 1, failures: 1, symptoms: { agreement: 1 } })
  })
})
