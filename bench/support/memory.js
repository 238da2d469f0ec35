import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { MIB } from './tools.js'

const SAMPLE_GAP_MS = 250

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

/** What a full collection leaves, on the heap and in buffers. */
export function liveMib() {
  // Buffers are counted as free only at the collection after the one that finds them dead.
  collectGarbage()
  collectGarbage()
  const { heapUsed, external } = process.memoryUsage()
  return (heapUsed + external) / MIB
}

/** The most live memory while some work runs, which this slows down. */
export async function peakLiveMib(work) {
  let peak = liveMib()
  const timer = setTimeout(() => {
    peak = Math.max(peak, liveMib())
    timer.refresh()
  }, SAMPLE_GAP_MS)
  await work()
  clearTimeout(timer)
  return peak
}
