import { inFreshProcess } from '../support/child.js'
import { scaled } from '../support/tools.js'

export const unit = 'runs an hour of 20 kad-dht nodes; the baseline is the runtime process'
export const target = 15
export const warmUp = false

const HEAP_MIB_OF_200 = 700
const LOAD = new URL('../support/dht-load.js', import.meta.url)
const rateOn = async (runtime) => 3600 / (await inFreshProcess(LOAD, 'run', runtime)).seconds

export const turncoat = () => rateOn('sim')
export const baseline = () => rateOn('process')

export async function extra() {
  const sharing = await inFreshProcess(LOAD, 'run', 'sim', { sharePackages: true })
  // Left to itself, V8 lets garbage grow to several times what is live.
  process.execArgv.push(`--max-old-space-size=${HEAP_MIB_OF_200}`)
  const large = { count: scaled(200), sharePackages: true, skipEncryption: true }
  const { seconds, peakMib } = await inFreshProcess(LOAD, 'run', 'sim', large).finally(() =>
    process.execArgv.pop(),
  )
  return {
    withSharedPackages: 3600 / sharing.seconds,
    secondsOf200: seconds,
    peakMibOf200: peakMib,
  }
}
