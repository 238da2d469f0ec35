import { z } from 'zod'
import { defineScenario, type Scenario } from '../scenario/scenario.js'
import type { ExperimentInput } from './schema/experiment.js'
import { experimentSetup } from './setup.js'

/**
 * Runs the experiment that its one parameter holds. A trace records that parameter, so a replay or
 * another process needs no file.
 */
export const experiment: Scenario = defineScenario(
  {
    name: 'experiment',
    description: 'A peer-scoring experiment, given as data',
    runtime: 'sim-gossip',
    params: { experiment: z.looseObject({}) },
  },
  (params, seed) => experimentSetup(params.experiment as ExperimentInput, seed),
)
