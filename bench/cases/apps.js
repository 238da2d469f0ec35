import { inFreshProcess } from '../support/child.js'

export const unit = 'runs an hour of 20 kad-dht nodes; the baseline is the runtime process'
export const target = 15
export const warmUp = false
export const rounds = 3

const LOAD = new URL('../support/dht-load.js', import.meta.url)
const rateOn = async (runtime) => 3600 / (await inFreshProcess(LOAD, 'run', runtime)).seconds

export const turncoat = () => rateOn('sim')
export const baseline = () => rateOn('process')

export async function extra() {
  const { seconds, peakMib } = await inFreshProcess(LOAD, 'run', 'sim', { large: true })
  return { secondsOf200: seconds, peakMibOf200: peakMib }
}
