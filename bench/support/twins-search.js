import assert from 'node:assert/strict'
import { explore } from 'turncoat/explore'
import { secondsOf } from './tools.js'

/** Schedules a second, and those of them in which two replicas commit, for correct HotStuff with 4 nodes, 1 twin and 7 rounds. */
export async function rates(runs, workers) {
  let idle
  const seconds = await secondsOf(async () => {
    const options = { strategy: 'twins', twins: 1, rounds: 7, params: { nodes: 4 }, runs, workers }
    const result = await explore('hotstuff', options)
    assert.deepEqual([result.runs, result.failures, result.errors], [runs, 0, 0])
    idle = result.inconclusive
  })
  return { schedulesPerSecond: runs / seconds, committingPerSecond: (runs - idle) / seconds }
}

export const search = async (runs, workers) => (await rates(runs, workers)).schedulesPerSecond
