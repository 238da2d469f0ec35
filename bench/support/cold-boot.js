import assert from 'node:assert/strict'
import { assertScenario } from 'turncoat'
import { peakMib, scaled } from './tools.js'

const HONEST = Math.max(30, scaled(1000))

export async function run() {
  const startMs = performance.now()
  const params = { honest: HONEST, perSecond: 0.2, seconds: 10 }
  const { nodes, metrics } = await assertScenario('cold-boot', { params })
  assert.equal(nodes.filter(({ corrupt }) => corrupt).length, 4 * HONEST)
  return {
    peakGb: (peakMib() * 2 ** 20) / 1e9,
    seconds: (performance.now() - startMs) / 1000,
    deliveryRate: metrics.deliveryRate,
  }
}
