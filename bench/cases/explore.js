import { inFreshProcess } from '../support/child.js'
import { scaled } from '../support/tools.js'

export const unit = 'runs a second'
export const target = 1.7
export const warmUp = false
export const rounds = 3

const RUNS = scaled(4000)
const module = new URL('../support/twins-search.js', import.meta.url)

export const turncoat = () => inFreshProcess(module, 'search', RUNS, 2)
export const baseline = () => inFreshProcess(module, 'search', RUNS, 1)
