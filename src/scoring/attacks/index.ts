import type { ExperimentAttack } from '../attack.js'

/** The attacks that an experiment can name. */
export const attacks: readonly ExperimentAttack[] = []
