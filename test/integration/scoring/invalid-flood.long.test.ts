import { assertScenario } from 'turncoat'
import { expect, test } from 'vitest'

test.each(['chainsafe', 'libp2p'])(
  'between processes too, the %s router graylists after 6 under lotus',
  async (router) => {
    const params = { preset: 'lotus', honest: 2 }
    const { metrics } = await assertScenario('invalid-flood', {
      runtime: 'process',
      router,
      params,
    })
    expect(metrics.invalidToGraylist).toBe(6)
  },
)
