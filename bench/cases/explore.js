import { inFreshProcess } from '../support/child.js'
import { scaled } from '../support/tools.js'

export const unit = 'runs a second'
export const target = 1.7
export const warmUp = false

const RUNS = 2 * scaled(10_000)
const module = new URL('../support/twins-search.js', import.meta.url)
const search = (runs, workers) => inFreshProcess(module, 'search', runs, workers)

export const turncoat = () => search(RUNS, 2)
export const baseline = () => search(RUNS, 1)

/** The most that sharing out could reach here: two processes, with half each and nothing in common. */
export async function extra() {
  const rates = await Promise.all([search(RUNS / 2, 1), search(RUNS / 2, 1)])
  return { twoProcesses: Math.round(rates[0] + rates[1]) }
}
