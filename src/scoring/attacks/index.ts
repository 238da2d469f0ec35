import type { ExperimentAttack } from './attack.js'
import { invalidFlood } from './invalid-flood.js'
import { censor, coldBoot, covertFlash, degrade, eclipse, sybilIp } from './sybils.js'
import { topicStarve } from './topic-starve.js'

/** The attacks that an experiment can name. */
export const attacks: readonly ExperimentAttack[] = [
  invalidFlood,
  eclipse,
  censor,
  degrade,
  coldBoot,
  covertFlash,
  sybilIp,
  topicStarve,
]
