import { fileURLToPath } from 'node:url'
import { runScenario } from 'turncoat'
import { describe, expect, test } from 'vitest'
import { turncoat } from '../support/cli.js'

// The attack breaks the check, unless the option that is named here cures it.
describe.each([
  ['dht', { verify: true }],
  ['helia', undefined],
  ['chat', { catchUp: true }],
])('the example %s', (name, cure) => {
  const scenario = new URL(`../../examples/apps/${name}/scenario.ts`, import.meta.url)
  async function outcome(runtime, params = {}) {
    const { verdict, reason, faults, warnings } = await runScenario(scenario, { runtime, params })
    expect(verdict, reason).toBe('pass')
    expect(warnings).toBeUndefined()
    const attacked = faults.some(({ name, hits }) => name === 'attacker' && hits > 0)
    return { attacked, broke: reason.includes('broke') }
  }

  test.each(['sim', 'process'])('is attacked on %s', async (runtime) => {
    expect(await outcome(runtime)).toEqual({ attacked: true, broke: cure !== undefined })
  })

  test('holds among honest peers, and when cured', async () => {
    expect(await outcome('sim', { attack: false })).toEqual({ attacked: false, broke: false })
    if (cure) expect(await outcome('sim', cure)).toEqual({ attacked: true, broke: false })
  })

  test('gives one digest for one seed, in this process and in a fresh one', async () => {
    const digestOf = async (seed) => (await runScenario(scenario, { seed })).traceDigest
    const fresh = turncoat('run', fileURLToPath(scenario), '--seed', '7', '--json')
    const { traceDigest } = JSON.parse(fresh.stdout)
    expect(await digestOf(7)).toBe(traceDigest)
    expect(await digestOf(8)).not.toBe(traceDigest)
    expect(await digestOf(7)).toBe(traceDigest)
  })
})
