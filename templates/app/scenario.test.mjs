import { test } from 'node:test'
import { assertScenario } from 'turncoat'

test('the peers agree on a price although one of them forges it', async () => {
  await assertScenario(new URL('scenario.ts', import.meta.url))
})
