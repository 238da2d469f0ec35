import type { Scenario } from '../index.js'
import { passThrough, wintermute, wintermuteDefended } from './sealing/scenarios.js'

export { passThrough, wintermute, wintermuteDefended }
export type { SealingMessage } from './sealing/messages.js'
export { createSealing } from './sealing/protocol.js'
export { wintermuteAttack, type WintermuteState } from './sealing/wintermute.js'

/** The built-in scenarios, in the order that `turncoat list` shows them. */
export const scenarios: readonly Scenario[] = [wintermute, wintermuteDefended, passThrough]
