import { lazy } from '../support/child.js'
import { transfer } from '../support/notes.js'
import { stockPair } from '../support/stock-pair.js'
import { scaled } from '../support/tools.js'
import { turncoatPair } from '../support/turncoat-pair.js'

export const unit = 'messages a second'
export const target = 60

const MESSAGES = scaled(10_000)
const ours = lazy(turncoatPair)
const stock = lazy(() => stockPair('streams'))

export const turncoat = async () => transfer(await ours(), MESSAGES, 'unicast')
export const baseline = async () => transfer(await stock(), MESSAGES)

/** A round is too short to fill the send queue. This is the rate once it is full. */
export const extra = async () => ({
  sustained: Math.round(await transfer(await ours(), 50 * MESSAGES, 'unicast')),
})
