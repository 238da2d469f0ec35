import assert from 'node:assert/strict'
import { observed, startTestnet } from 'turncoat'
import crowd, { NODES } from '../support/crowd.js'
import { secondsOf } from '../support/tools.js'

export const unit = `${NODES} processes in a full mesh`
export const warmUp = false
export const rounds = 1

export async function measure() {
  let [network, residentMib, worstLagMs] = [undefined, 0, 0]
  const onEvent = ({ label, data, value }) => {
    if (label === 'heard-all') residentMib += data
    if (label === 'lag') worstLagMs = Math.max(worstLagMs, value)
  }
  const startSeconds = await secondsOf(async () => {
    network = await startTestnet(crowd, { runtime: 'process', onEvent })
  })
  const trafficSeconds = await secondsOf(() => network.waitFor(observed('heard-all')))
  const { verdict, reason, metrics, nodes } = await network.stop()
  assert.equal(new Set(nodes.map(({ pid }) => pid)).size, NODES)
  assert.equal(metrics.delivered, 2 * NODES * (NODES - 1))
  assert.equal(verdict, 'pass', reason)
  return { startSeconds, trafficSeconds, mibPerNode: residentMib / NODES, worstLagMs }
}
