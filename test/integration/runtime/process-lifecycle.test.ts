import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { defineScenario, observed, runScenario, startTestnet } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { relay } from '../../fixtures/relay.js'
import { startCli } from '../../support/cli.js'
import { traced } from '../../support/events.js'
import { childrenOf, stateOf, takePort } from '../../support/processes.js'
import { scratchFolder } from '../../support/scratch.js'
import { eventually } from '../../support/waiting.js'

const PULSE = 'test/fixtures/pulse.ts'

const run = (params, options = {}) => traced(PULSE, { runtime: 'process', params, ...options })

describe('a node in trouble', () => {
  it('ends the run by dying, with its name, exit code and last lines', async () => {
    const out = scratchFolder()
    const result = await run({ mishap: 'exit', pulses: 1e6 }, { out })
    expect(result).toMatchObject({ verdict: 'error', reason: 'peer-1 exited with code 7, unasked' })
    expect(result.diagnostics.at(-1)).toBe('peer-1: giving up')
    expect(readFileSync(join(out, 'logs/peer-1.log'), 'utf8')).toMatch(/"listening"[^]*giving up/)
    expect(result.nodes.map(({ pid }) => stateOf(pid))).toEqual([undefined, undefined])
  })

  it('is named as the cause when its death also breaks the link to its attacker', async () => {
    const params = { corrupt: true, pulses: 1e6 }
    let pid
    const onEvent = ({ node, label, data }) => {
      if (node === 'peer-0' && label === 'boot') process.kill((pid = data.pid), 'SIGKILL')
    }
    const result = await runScenario(PULSE, { runtime: 'process', params, onEvent })
    expect(result).toMatchObject({
      reason: 'peer-0 was killed by SIGKILL, unasked',
      nodes: [{ pid }, {}],
    })
  })

  it('fails the run by a rejection that nobody awaits', async () => {
    const result = await run({ mishap: 'throw', pulses: 1e6 })
    expect(result.verdict).toBe('fail')
    expect(result.reason).toMatch(/peer-1 threw.*nobody awaits this/)
    expect(result.diagnostics.join('\n')).toContain('pulse.ts')
  })

  it('makes the run overloaded by blocking for 4 s, and nobody is blamed', async () => {
    const result = await run({ mishap: 'block' })
    expect(result.verdict).toBe('inconclusive')
    expect(result.reason).toContain('overloaded')
    const lags = result.events.filter(({ node, label }) => node === 'peer-1' && label === 'lag')
    expect(Math.max(...lags.map(({ value }) => value))).toBeGreaterThanOrEqual(3900)
    expect(result.pick('defence')).toEqual([])
  })

  it('reports a port in use in one line, with exit code 2', async () => {
    const port = await takePort()
    const args = ['--set', 'count=1', '--set', `metricsPort=${port}`, '--out', scratchFolder()]
    const cli = startCli(['run', PULSE, ...args])
    expect(await cli.exited).toBe(2)
    expect(cli.stdout).toBe('')
    expect(cli.stderr).toMatch(new RegExp(`^error: peer-0 .*${port}.*in use\n$`))
  })
})

describe('the runner', () => {
  it.each(['SIGINT', 'SIGKILL'])(
    'leaves nothing behind at %s, with a node paused',
    async (signal) => {
      const temporary = scratchFolder()
      const cli = startCli(['run', PULSE, '--set', 'hang=true', '--out', scratchFolder()], {
        TMPDIR: temporary,
      })
      await eventually(() => expect(cli.stderr).toContain('paused'))
      const children = childrenOf(cli.child.pid)
      const dataFolders = () => readdirSync(temporary).filter((name) => name.startsWith('turncoat'))
      await eventually(() => expect(children.map(stateOf)).toContain('T'))
      expect(dataFolders()).toHaveLength(1)

      cli.child.kill(signal)
      expect(await cli.exited).toBe(signal === 'SIGINT' ? 2 : null)
      await eventually(() => expect(children.map(stateOf).filter(Boolean)).toEqual([]))
      expect(dataFolders()).toEqual([])
    },
  )

  it.each(['local', 'process'])('can be interrupted while nodes start on %s', async (runtime) => {
    const interrupt = new AbortController()
    const onProgress = () => void setImmediate(() => interrupt.abort())
    const result = await run({}, { runtime, signal: interrupt.signal, onProgress })
    expect(result).toMatchObject({ verdict: 'error', reason: 'the run was interrupted' })
  })
})

describe('an outside attacker', () => {
  it('rewrites messages, has its hits counted, and follows a restart', async () => {
    await using network = await startTestnet(PULSE, {
      runtime: 'local',
      params: { attacker: 'rewrite' },
    })
    const forged = (sinceMs) =>
      observed('pulse', {
        by: ['peer-1'],
        where: ({ data }) => data.n > 1000 && data.sentMs > sinceMs,
      })
    await network.waitFor(forged(0))
    await network.kill('peer-0')
    const killedMs = network.now()
    await network.restart('peer-0')
    await network.waitFor(forged(killedMs))
    const { verdict, faults } = await network.stop()
    expect(verdict).toBe('pass')
    expect(faults).toEqual([{ name: 'outsider', hits: expect.toSatisfy((hits) => hits >= 2) }])
  })

  it('makes the run an error by vanishing', async () => {
    const result = await run({ attacker: 'crash', pulses: 1e6 }, { runtime: 'local' })
    expect(result.verdict).toBe('error')
    expect(result.reason).toBe('the attacker exited with code 3, unasked')
  })
})

describe('an external member', () => {
  it('joins the gossip, and its observations reach the trace', async () => {
    const result = await run({ count: 2, guest: 'honest' }, { runtime: 'local' })
    expect(result.verdict).toBe('pass')
    const own = result.pick('observe', undefined, 'guest-0')
    expect(own[0].data).toEqual({ from: expect.stringMatching(/^peer-/), code: 1 })
    expect(own.at(-1).label).toBe('farewell')
    expect(result.pick('acknowledge')).toMatchObject([
      { node: 'guest-0', label: 'client-0', value: 2 },
    ])
    expect(stateOf(result.nodes.at(-1).pid)).toBeUndefined()
  })

  it('ends the run with a clear error by printing what is not a line of the contract', async () => {
    const result = await run({ count: 1, guest: 'chatty' }, { runtime: 'local' })
    expect(result.verdict).toBe('error')
    expect(result.reason).toMatch(/^line 1 from guest-0 is not valid \(it is not JSON.*starting up/)
  })

  it('is reported when its program does not exist', async () => {
    const external = { command: [join(scratchFolder(), 'missing')] }
    const nodes = { peer: { count: 1, external } }
    const scenario = defineScenario({ name: 'absent', protocol: relay(), nodes, until: '1s' })
    const result = await runScenario(scenario, { runtime: 'local' })
    expect(result.verdict).toBe('error')
    expect(result.reason).toMatch(/^peer-0 could not start: .*missing ENOENT/)
  })
})
