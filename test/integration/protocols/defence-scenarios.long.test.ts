import { runScenario } from 'turncoat'
import { describe, expect, test } from 'vitest'

/** Each scenario, the check that its control breaks, and whether it has an attacker. */
const SCENARIOS = [
  ['unauthorized-sender', 'no-unauthorized-message', true],
  ['unsigned-messages', 'no-unsigned-message', true],
  ['disallow-list', 'no-disallowed-message', true],
  ['ihave-spam', 'spammer-is-silenced', true],
  ['graft-spam', 'spammer-is-silenced', true],
  ['broken-promises', 'victim-stops-asking', true],
  ['honest-load', 'no-honest-peer-penalised', false],
  ['connection-pruning', 'unwanted-connections-close', false],
] as const

describe.each(['chainsafe', 'libp2p'] as const)('on sim-gossip with the %s router', (router) => {
  test.each(SCENARIOS)('%s holds, and its control breaks %s', async (name, check, attacked) => {
    const size = name === 'honest-load' ? { beats: 30 } : {}
    const control = name === 'honest-load' ? { tuning: 'harsh' } : { defence: 'off' }
    for (const [params, broken] of [
      [size, []],
      [{ ...size, ...control }, [check]],
    ]) {
      const result = await runScenario(name, { runtime: 'sim-gossip', router, params })
      expect(result.verdict, result.reason).toBe('pass')
      expect(result.checks.filter(({ held }) => !held).map(({ name }) => name)).toEqual(broken)
      expect(result.faults.some(({ hits }) => hits > 0)).toBe(attacked)
    }
  })
})

test.each(SCENARIOS)('%s holds on real sockets', async (name, _, attacked) => {
  const params = name === 'honest-load' ? { beats: 30 } : {}
  // Processes cost far more to start, and one scenario shows that frames reach the attacker there.
  const runtime = name === 'broken-promises' ? 'process' : 'local'
  const result = await runScenario(name, { runtime, params })
  expect(result.verdict, result.reason).toBe('pass')
  expect(result.faults.some(({ hits }) => hits > 0)).toBe(attacked)
})
