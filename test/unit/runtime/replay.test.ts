import { once } from 'node:events'
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { defineScenario, openTrace, runScenario } from 'turncoat'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { replayTrace } from '../../../src/runtime/runner/replay.js'
import { relay } from '../../fixtures/relay.js'
import { startCli, turncoat } from '../../support/cli.js'
import { eventsOf, traced } from '../../support/events.js'
import { useScratch } from '../../support/scratch.js'
import { traffic, writeTrace } from '../../support/traces.js'

const { newPath } = useScratch()
const MISHAPS = 'test/fixtures/mishaps.ts'

let recorded
beforeAll(async () => {
  recorded = await runScenario(MISHAPS, {
    seed: 7,
    params: { lie: 'x'.repeat(300) },
    out: newPath('out'),
  })
})

/** The recorded trace, written anew with changes. */
async function rewrite({ events = (all) => all, header = {}, result = {} }) {
  const trace = await openTrace(recorded.trace)
  const rows = events(await eventsOf(trace)).map((event) => [event.node, event.timeMs, event])
  return writeTrace(newPath(), rows, { header: { ...trace.header, ...header }, result })
}

async function replayDiffering(path) {
  const replay = await replayTrace(path)
  onTestFinished(() => rmSync(dirname(replay.result.trace), { recursive: true }))
  expect(replay).toMatchObject({ outcome: 'differs', result: { verdict: 'error' } })
  expect(replay.result.trace).not.toBe(path)
  return replay.result
}

describe('a replay', () => {
  test('gives the result of the run, a failed one too', async () => {
    expect(recorded.verdict).toBe('fail')
    const { outcome, compared, result } = await replayTrace(recorded.trace)
    expect([outcome, compared]).toEqual(['same', recorded.metrics.events])
    expect(result).toEqual(recorded)
  })

  test('of real routers under virtual time repeats too', async () => {
    const { trace, traceDigest } = await runScenario(MISHAPS, {
      runtime: 'sim-gossip',
      out: newPath('out'),
    })
    expect(await replayTrace(trace)).toMatchObject({ outcome: 'same', result: { traceDigest } })
    const early = await replayTrace(trace, { stopAt: 0 })
    expect(early.result.diagnostics).toContain('No engine has started yet.')
  })

  test('keeps the name that the run had', async () => {
    const { result } = await replayTrace(await rewrite({ header: { scenario: 'renamed' } }))
    expect(result).toMatchObject({ scenario: 'renamed', traceDigest: recorded.traceDigest })
  })

  test('shows the first event that differs, and the one before', async () => {
    const events = (all) => all.map((one) => (one.index < 5 ? one : { ...one, node: 'other' }))
    const { reason, diagnostics } = await replayDiffering(await rewrite({ events }))
    expect(reason).toBe('the replay differs from the trace at event #5')
    expect(diagnostics.map((line) => line.slice(0, 12))).toEqual([
      'in both:  #4',
      'recorded: #5',
      'replayed: #5',
    ])
    expect(diagnostics[1]).toContain('other')
  })

  test('shows a difference that lies beyond the end of a line', async () => {
    const params = { lie: `${'x'.repeat(299)}y` }
    const { address } = (await openTrace(recorded.trace)).header
    const { diagnostics } = await replayDiffering(
      await rewrite({ header: { address: { ...address, params } } }),
    )
    expect(diagnostics.at(-2)).toMatch(/^recorded, in full: .*xxx"/)
    expect(diagnostics.at(-1)).toMatch(/^replayed, in full: .*xxy"/)
  })

  test('notices a trace that ends early, ends late, or claims another digest', async () => {
    const early = await replayDiffering(await rewrite({ events: (all) => all.slice(0, -1) }))
    expect(early.diagnostics).toContain('recorded: nothing more')
    const late = await replayDiffering(await rewrite({ events: (all) => [...all, all[0]] }))
    expect(late.diagnostics).toContain('replayed: nothing more')
    const claimed = await replayDiffering(await rewrite({ result: { traceDigest: 'beef' } }))
    expect(claimed.reason).toContain('claims the digest beef')
  })

  test('of a cut-off trace compares what there is', async () => {
    const [bytes, cut] = [readFileSync(recorded.trace), newPath()]
    const footer = bytes.lastIndexOf(Buffer.of(0x1f, 0x8b, 0x08, 0))
    writeFileSync(cut, bytes.subarray(0, footer - 100))
    const { outcome, compared, warning } = await replayTrace(cut)
    expect([outcome, warning]).toEqual(['same', `${cut} is cut off after ${compared} events`])
    expect(compared).toBeGreaterThan(0)
    expect(compared).toBeLessThan(recorded.metrics.events)
  })

  test("stops at an event, with each engine's state as of then", async () => {
    const { trace, metrics, pick } = await traced('pbft', { runtime: 'sim', out: newPath('out') })
    const commits = pick('observe', 'commit', 'replica-1').map(({ index }) => index)
    const stateAt = async (stopAt) => {
      const { outcome, result } = await replayTrace(trace, { stopAt })
      expect([outcome, result.verdict]).toEqual(['stopped', 'inconclusive'])
      expect(result.diagnostics[0]).toMatch(`#${stopAt} `)
      expect(
        result.diagnostics.filter((line) => /^replica-\d: running \{/.test(line)),
      ).toHaveLength(4)
      return Number(/^replica-1: .*executed: (\d+)/m.exec(result.diagnostics.join('\n'))[1])
    }
    expect(await stateAt(10)).toBe(0)
    expect(await stateAt(commits[0])).toBeGreaterThan(0)
    expect(await stateAt(metrics.events - 1)).toBe(commits.length)
    await expect(replayTrace(trace, { stopAt: metrics.events })).rejects.toThrow('so there is no #')
  })

  test('needs to be told where a scenario has moved', async () => {
    const { address } = (await openTrace(recorded.trace)).header
    const moved = await rewrite({ header: { address: { ...address, module: newPath('gone.ts') } } })
    await expect(replayTrace(moved)).rejects.toThrow(/there is no file .*--scenario/)
    expect((await replayTrace(moved, { scenario: MISHAPS })).outcome).toBe('same')
  })

  test('refuses a real network, and a scenario that was made inline', async () => {
    await expect(replayTrace(await rewrite({ header: { runtime: 'process' } }))).rejects.toThrow(
      /recorded on process, and only sim and sim-gossip repeat exactly.*--runtime sim --seed 7/,
    )
    const inline = defineScenario({
      name: 'inline',
      protocol: relay(),
      nodes: { peer: { count: 2 } },
      until: 5,
    })
    const { trace } = await runScenario(inline, { runtime: 'sim', out: newPath('out') })
    await expect(replayTrace(trace)).rejects.toThrow('no module exported')
  })
})

describe('the command line', () => {
  test('replay prints the JSON of the run, and exits with its verdict', () => {
    const { status, stdout, stderr } = turncoat('replay', recorded.trace, '--json')
    expect([status, stderr]).toEqual([1, ''])
    expect(JSON.parse(stdout)).toEqual(recorded)
  })

  test('trace prints what rules and attackers did, as text or as JSON lines', () => {
    const text = turncoat(
      'trace',
      dirname(recorded.trace),
      '--kind',
      'fault,attack',
      '--type',
      'note',
    )
    for (const verb of ['drop', 'delay', 'forge']) expect(text.stdout).toContain(` ${verb}`)
    const json = turncoat(
      'trace',
      recorded.trace,
      '--json',
      '--node',
      'peer-2',
      '--label',
      'note',
      '--to',
      '45ms',
    )
    const rounds = json.stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).data.key)
    expect([json.status, rounds]).toEqual([0, [1, 2]])
  })

  test('trace ends quietly when its reader leaves', async () => {
    const path = writeTrace(newPath(), traffic(20_000))
    const cli = startCli(['trace', path])
    await once(cli.child.stdout, 'data')
    cli.child.stdout.destroy()
    expect([await cli.exited, cli.stderr]).toEqual([0, ''])
  })

  test('report warns of a cut-off trace, and still writes its page', () => {
    const [cut, page] = [newPath(), newPath('page.html')]
    writeFileSync(cut, readFileSync(recorded.trace).subarray(0, -100))
    const { status, stdout, stderr } = turncoat('report', cut, '--out', page)
    expect([status, stdout, existsSync(page)]).toEqual([0, `${page}\n`, true])
    expect(stderr).toMatch(/^warning: .* is cut off after \d+ events\n$/)
  })

  test.each(['trace', 'replay', 'report'])('%s refuses a foreign file in one line', (command) => {
    const foreign = join(dirname(recorded.trace), 'result.json')
    const { status, stdout, stderr } = turncoat(command, foreign)
    expect([status, stdout, stderr]).toEqual([2, '', `error: ${foreign} is not a Turncoat trace\n`])
  })
})
