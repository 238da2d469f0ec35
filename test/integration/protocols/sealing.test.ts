import { assertScenario } from 'turncoat'
import { expect, test } from 'vitest'

test('wintermute gets a forgery sealed across nine processes', async () => {
  const { checks, faults, nodes } = await assertScenario('wintermute', { runtime: 'process' })
  expect(checks).toMatchObject([{ name: 'no-false-seal', held: false }])
  expect(checks[0].detail).toMatch(/block 1\..*signed by executor-0 and executor-1/s)
  expect(faults[0].hits).toBeGreaterThan(0)
  expect(new Set([process.pid, ...nodes.map(({ pid }) => pid)]).size).toBe(10)
})

test.each([
  ['wintermute-defended', 'libp2p', 'yamux'],
  ['pass-through', 'chainsafe', 'mplex'],
])('%s seals nothing false over TCP and gRPC, with %s and %s', async (name, router, muxer) => {
  const result = await assertScenario(name, { runtime: 'local', router, muxer })
  expect(result).toMatchObject({ end: 'finished', router, muxer })
  expect(result.checks[0]).toMatchObject({ name: 'no-false-seal', held: true })
  expect(result.faults[0].hits).toBeGreaterThan(0)
})
