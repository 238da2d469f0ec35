import { runScenario } from 'turncoat'
import { explore } from 'turncoat/explore'
import { describe, expect, it } from 'vitest'

describe('the example', () => {
  it('yjs converges under benign faults', async () => {
    const result = await explore('examples/yjs/scenario.ts', {
      strategy: 'seeds',
      runs: 15,
      workers: 1,
    })
    expect(result).toMatchObject({ verdict: 'pass', runs: 15, failures: 0 })
    expect(result.inconclusive).toBeLessThan(8)
  })

  it('liferaft elects two leaders in one term once its servers have restarted', async () => {
    expect(await runScenario('examples/liferaft/scenario.ts')).toMatchObject({ verdict: 'pass' })
    const { verdict, reason } = await runScenario('examples/liferaft/two-leaders.plan.json')
    expect(verdict).toBe('fail')
    expect(reason).toMatch(/"one-leader-a-term" broke/)
  })
})
