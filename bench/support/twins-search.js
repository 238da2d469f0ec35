import assert from 'node:assert/strict'
import { explore } from 'turncoat/explore'
import { secondsOf } from './tools.js'

/** Schedules a second, for correct HotStuff with 4 nodes, 1 twin and 7 rounds. */
export async function search(runs, workers) {
  const seconds = await secondsOf(async () => {
    const options = { strategy: 'twins', twins: 1, rounds: 7, params: { nodes: 4 }, runs, workers }
    const result = await explore('hotstuff', options)
    assert.deepEqual([result.runs, result.failures, result.errors], [runs, 0, 0])
  })
  return runs / seconds
}
