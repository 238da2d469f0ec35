import { test } from 'node:test'
import { assertScenario } from 'turncoat'

test('the peers agree although the leader lies', async () => {
  await assertScenario(new URL('scenario.ts', import.meta.url))
})
