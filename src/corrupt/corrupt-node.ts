import type { Underlay } from '../network/underlay.js'

export type CorruptLibP2PNode = Underlay
