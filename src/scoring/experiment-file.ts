import { readUserFile } from '../scenario/load/user-file.js'
import type { RuntimeName } from '../scenario/scenario.js'
import { readDocument } from './document.js'
import type { Experiment } from './experiment.js'
import { applyOverrides } from './overrides.js'
import { describeProblem, ExperimentError, type Path, type Problem } from './problem.js'
import { checkExperiment } from './setup.js'
import { findRuntimeGaps, findTraps } from './warnings.js'

const EXPERIMENT_BYTES_MAX = 256 * 1024

export interface ExperimentFile {
  readonly experiment: Experiment
  /** Each names its file and line. */
  readonly warnings: readonly string[]
}

/** Reads and checks an experiment in YAML or JSON. An error names the line or `--set` at fault. */
export function readExperiment(
  file: string,
  overrides: Readonly<Record<string, unknown>> = {},
  runtime: RuntimeName = 'sim-gossip',
): ExperimentFile {
  const document = readDocument(
    readUserFile(file, EXPERIMENT_BYTES_MAX),
    (line) => `${file}:${line}`,
  )
  const placeOf = (path: Path): string => {
    const dotted = `${path.join('.')}.`
    const touches = (key: string): boolean =>
      dotted.startsWith(`${key}.`) || (key.startsWith(dotted) && !document.has(path))
    const override = Object.keys(overrides).findLast((key) => touches(key.normalize('NFC')))
    return override === undefined ? `${file}:${document.lineOf(path)}` : `--set ${override}`
  }
  const refuse = (problem: Problem): never => {
    throw new ExperimentError(problem, placeOf(problem.path))
  }
  if (document.value === null) refuse({ path: [], message: 'the file is empty' })
  if (runtime === 'sim') {
    const message = 'an experiment needs real routers, and sim has none; run it on sim-gossip'
    throw new ExperimentError({ path: [], message }, file)
  }
  const input = applyOverrides(document.value, overrides)
  try {
    const { context } = checkExperiment(input)
    const doubts = [...findTraps(context), ...findRuntimeGaps(context, runtime)]
    return {
      experiment: context.experiment,
      warnings: doubts.map((doubt) => `${placeOf(doubt.path)}: ${describeProblem(doubt)}`),
    }
  } catch (error) {
    if (error instanceof ExperimentError) refuse(error.problem)
    throw error
  }
}
