import { lazy } from '../support/child.js'
import { transfer } from '../support/notes.js'
import { stockPair } from '../support/stock-pair.js'
import { scaled } from '../support/tools.js'
import { turncoatPair } from '../support/turncoat-pair.js'

export const unit = 'messages a second'
export const target = 1.1

const MESSAGES = scaled(8000)
// Of the two routers, only this one runs bare on libp2p 3.
const ours = lazy(() => turncoatPair({ router: 'libp2p' }))
const stock = lazy(() => stockPair('gossip'))

export const turncoat = async () => transfer(await ours(), MESSAGES, 'publish')
export const baseline = async () => transfer(await stock(), MESSAGES)

export async function extra() {
  const pair = await turncoatPair({ router: 'chainsafe' })
  await transfer(pair, MESSAGES, 'publish')
  return { chainsafe: Math.round(await transfer(pair, MESSAGES, 'publish')) }
}
