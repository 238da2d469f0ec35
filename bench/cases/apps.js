import assert from 'node:assert/strict'
import { inFreshProcess } from '../support/child.js'
import { scaled } from '../support/tools.js'

export const unit = 'runs an hour of 20 kad-dht nodes; the baseline is the runtime process'
export const target = 15
export const warmUp = false

const HEAP_MIB_OF_200 = 700
const LOAD = new URL('../support/dht-load.js', import.meta.url)

async function rateOn(runtime) {
  const { seconds, misses } = await inFreshProcess(LOAD, 'run', runtime)
  assert.equal(misses, 0)
  return 3600 / seconds
}

export const turncoat = () => rateOn('sim')
export const baseline = () => rateOn('process')

export async function extra() {
  const sharing = await inFreshProcess(LOAD, 'run', 'sim', { sharePackages: true })
  // Left to itself, V8 lets garbage grow to several times what is live.
  process.execArgv.push(`--max-old-space-size=${HEAP_MIB_OF_200}`)
  const large = { count: scaled(200), sharePackages: true, skipEncryption: true }
  const { seconds, misses, peakMib } = await inFreshProcess(LOAD, 'run', 'sim', large).finally(() =>
    process.execArgv.pop(),
  )
  return {
    withSharedPackages: 3600 / sharing.seconds,
    secondsOf200: seconds,
    missesOf200: misses,
    peakMibOf200: peakMib,
  }
}
