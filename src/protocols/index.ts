/**
 * The reference protocols, and the scenarios that `turncoat list` names.
 *
 * @example
 * ```ts
 * import { assertScenario } from 'turncoat'
 * import { wintermute } from 'turncoat/protocols'
 *
 * await assertScenario(wintermute, { runtime: 'sim' })
 * ```
 *
 * @module turncoat/protocols
 */
import type { Scenario } from '../index.js'
import { defenceScenarios } from './defences/index.js'
import { hotstuffScenario } from './hotstuff/scenario.js'
import { lyingLeader, lyingPair } from './pbft/lying.js'
import { crashRestart, partitionHeal, pbftScenario } from './pbft/scenarios.js'
import { invalidFlood } from './scoring/invalid-flood.js'
import { censor, coldBoot, covertFlash, degrade, eclipse, sybilIp } from './scoring/sybils.js'
import { topicStarve } from './scoring/topic-starve.js'
import * as sealing from './sealing/scenarios.js'

export { wintermute } from './sealing/scenarios.js'
export type { SealingMessage } from './sealing/messages.js'
export { createSealing } from './sealing/protocol.js'
export type { SealingOptions } from './sealing/sealer.js'
export { wintermuteAttack, type WintermuteState } from './sealing/wintermute.js'
export type { HotStuffMessage } from './hotstuff/messages.js'
export { hotstuff } from './hotstuff/protocol.js'
export { pbftSafety } from './pbft/checks.js'
export type { PbftMessage } from './pbft/messages.js'
export type { PbftOptions } from './pbft/options.js'
export { createPbft, pbft } from './pbft/protocol.js'
export type { PbftCommit } from './pbft/replica.js'
export { ApplicationState, type ReconfigPoint } from './recorder/application-state.js'
export type { ApplicationOptions, Applied, Reconfiguration } from './recorder/application-state.js'
export type { RecordedNode } from './recorder/progress.js'
export { Recorder, type RecordedOptions, type Spec } from './recorder/recorder.js'
export { StepLimitError, type Recording } from './recorder/recording.js'

/** The built-in scenarios, in the order that `turncoat list` shows them. */
export const scenarios: readonly Scenario[] = [
  sealing.wintermute,
  sealing.wintermuteDefended,
  sealing.passThrough,
  pbftScenario,
  lyingLeader,
  lyingPair,
  partitionHeal,
  crashRestart,
  hotstuffScenario,
  ...defenceScenarios,
  invalidFlood,
  eclipse,
  censor,
  degrade,
  coldBoot,
  covertFlash,
  sybilIp,
  topicStarve,
]

/**
 * The `pass-through` scenario, whose attacker only watches.
 *
 * @deprecated Run it by name, as any built-in: `runScenario('pass-through')`.
 */
export const passThrough: Scenario = sealing.passThrough

/**
 * The `wintermute-defended` scenario: too few verifiers are corrupt, so `no-false-seal` holds.
 *
 * @deprecated Run it by name, as any built-in: `runScenario('wintermute-defended')`.
 */
export const wintermuteDefended: Scenario = sealing.wintermuteDefended
