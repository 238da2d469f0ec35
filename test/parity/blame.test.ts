import { fileURLToPath } from 'node:url'
import { runScenario } from 'turncoat'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { startCli } from '../support/cli.js'
import { scratchFolder } from '../support/scratch.js'
import { mishaps } from './mishaps.mjs'

const SCENARIO = fileURLToPath(new URL('mishaps.mjs', import.meta.url))

afterEach(() => void vi.unstubAllEnvs())

describe.each(['sim', 'local', 'process'] as const)('on %s', (runtime) => {
  it('members that behave pass', async () => {
    expect(await runScenario(SCENARIO, { runtime })).toMatchObject({ verdict: 'pass' })
  })

  it.each(Object.keys(mishaps))('%s fails the run, and names the member', async (mishap) => {
    const spins = mishap.endsWith('spin')
    if (spins) vi.stubEnv('TURNCOAT_SPIN_LIMIT', runtime === 'sim' ? '1s' : '2s')
    const result = await runScenario(SCENARIO, { runtime, params: { mishap } })
    expect(result.verdict).toBe('fail')
    expect(result.reason).toMatch(/the engine of peer-0 /)
    expect(result.reason).toMatch(mishaps[mishap][0])
    expect(result.diagnostics.join('\n')).toMatch(spins ? /spin .*mishaps\.mjs/ : /mishaps\.mjs/)
  })
})

describe('code that spins', () => {
  const args = () => [
    SCENARIO,
    '--runtime',
    'sim',
    '--set',
    'mishap=spin',
    '--out',
    scratchFolder(),
  ]

  it('does not make the command deaf to Ctrl-C', async () => {
    const cli = startCli(['run', ...args()], { TURNCOAT_SPIN_LIMIT: '1h' })
    await vi.waitUntil(() => cli.stdout.includes('spinning'), { timeout: 60_000 })
    const { child } = cli
    await vi.waitUntil(() => !child.kill('SIGINT'), { timeout: 60_000, interval: 200 })
    expect(child.signalCode).toBe('SIGINT')
  })
})
