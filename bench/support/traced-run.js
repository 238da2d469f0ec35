import assert from 'node:assert/strict'
import { prepare } from '../../dist/api.js'
import { runPlan } from '../../dist/runtime/runner/run-plan.js'

/** Like `assertScenario` with `out`, without the HTML report that follows the run. */
export async function tracedRun(target, out, params) {
  const { plan, settings } = await prepare(target, { out, params })
  const result = await runPlan(plan, settings)
  assert.equal(result.verdict, 'pass', result.reason)
  return result
}

/** It passes only if every replica has executed every request of the four clients. */
export const drainPbft = (requests, out) =>
  tracedRun('pbft', out, { nodes: 4, clients: 4, requests, batchSize: 1 })
