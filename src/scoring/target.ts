import { resolve } from 'node:path'
import type { DataTarget } from '../scenario/load/load.js'
import { pathWord, runCommand } from '../scenario/load/repeat.js'
import type { Inputs } from '../scenario/plan.js'
import type { RuntimeName } from '../scenario/scenario.js'
import { readExperiment } from './file/experiment-file.js'
import { experiment as scenario } from './scenario.js'

/** An experiment file as something to run. The given parameters override its values. */
export function experimentTarget(
  file: string,
  given: Inputs,
  runtime: RuntimeName = 'sim-gossip',
): DataTarget {
  const { experiment, warnings } = readExperiment(file, given.params, runtime)
  return {
    scenario: { ...scenario, name: experiment.name },
    source: { module: 'turncoat/scoring', export: 'experiment' },
    params: { experiment },
    repeat: runCommand(pathWord(resolve(file)), given, runtime),
    warnings,
  }
}
