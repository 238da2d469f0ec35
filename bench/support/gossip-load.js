// The work that both sides of `sim-gossip` do.
import { createRandom } from '../../dist/engine/random.js'
import { scaled } from './tools.js'

export const NODES = Math.max(16, scaled(200))
export const VIRTUAL_MS = 30_000
export const GAP_MS = 500
/** The last one has a second to spread. */
export const MESSAGES = (VIRTUAL_MS - 1000) / GAP_MS
export const DELIVERIES = MESSAGES * (NODES - 1)

const DIALS = 6
const random = createRandom('gossip-load')
const numbers = Array.from({ length: NODES }, (_, number) => number)

/** For each node, the six that it dials. No pair is linked twice. */
export const dials = []
for (const node of numbers) {
  const free = numbers.filter((other) => other !== node && !dials[other]?.includes(node))
  dials.push(random.sample(free, Math.min(DIALS, free.length)))
}

export const publisherOf = (message) => (message * 37) % NODES
