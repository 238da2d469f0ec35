import { inFreshProcess } from '../support/child.js'
import { DELIVERIES } from '../support/gossip-load.js'

export const unit = 'deliveries a second, start included'
export const target = 12
export const warmUp = false

const rateOf = async (file) =>
  DELIVERIES / (await inFreshProcess(new URL(`../support/${file}`, import.meta.url), 'run'))

export const turncoat = () => rateOf('gossip-turncoat.js')
export const baseline = () => rateOf('gossip-stock.js')
