import type { Scenario } from '../../index.js'
import { disallowList, unauthorizedSender, unsignedMessages } from './admission.js'
import { brokenPromises, graftSpam, ihaveSpam } from './control-spam.js'
import { connectionPruning, honestLoad } from './upkeep.js'

export const defenceScenarios: readonly Scenario[] = [
  unauthorizedSender,
  unsignedMessages,
  disallowList,
  ihaveSpam,
  graftSpam,
  brokenPromises,
  honestLoad,
  connectionPruning,
]
