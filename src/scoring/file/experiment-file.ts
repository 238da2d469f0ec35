import { isObject } from '../../base/fields.js'
import { describeProblem, type Problem } from '../../base/problem.js'
import type { Path } from '../../base/text.js'
import { readDocument } from '../../scenario/load/document.js'
import { readUserFile } from '../../scenario/load/user-file.js'
import type { RuntimeName } from '../../scenario/scenario.js'
import { findRuntimeGaps } from '../layout/warnings.js'
import type { Experiment } from '../schema/experiment.js'
import { ExperimentError } from '../schema/problem.js'
import { respell } from '../schema/spellings.js'
import { checkExperiment } from './check.js'
import { applyOverrides } from './overrides.js'

const EXPERIMENT_BYTES_MAX = 256 * 1024

export interface ExperimentFile {
  readonly experiment: Experiment
  /** Each names its file and line. */
  readonly warnings: readonly string[]
}

/** Does the work, and says where the problem is that it throws. */
function placing<T>(placeOf: (path: Path) => string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    if (!(error instanceof ExperimentError)) throw error
    throw new ExperimentError(error.problem, placeOf(error.problem.path))
  }
}

/** Reads and checks an experiment in YAML or JSON. An error names the line or `--set` at fault. */
export function readExperiment(
  file: string,
  overrides: Readonly<Record<string, unknown>> = {},
  runtime: RuntimeName = 'sim-gossip',
): ExperimentFile {
  const document = readDocument(readUserFile(file, EXPERIMENT_BYTES_MAX), (problem, line) => {
    throw new ExperimentError(problem, `${file}:${line}`)
  })
  const lineOf = (path: Path): string => `${file}:${document.lineOf(path)}`
  if (document.value === null) {
    throw new ExperimentError({ path: [], message: 'the file is empty' }, lineOf([]))
  }
  if (runtime === 'sim') {
    const message = 'an experiment needs real routers, and sim has none; run it on sim-gossip'
    throw new ExperimentError({ path: [], message }, file)
  }
  const respelt = placing(lineOf, () => respell(document.value, overrides.durationUnit))
  const { value, paths } = applyOverrides(respelt.value, overrides)
  const placeOf = (path: Path): string => {
    const written = respelt.written(path)
    const starts = (whole: Path, start: Path): boolean =>
      start.every((key, at) => whole[at] === key)
    const [override] =
      paths.findLast(
        ([, set]) => starts(path, set) || (starts(set, path) && !document.has(written)),
      ) ?? []
    return override === undefined ? lineOf(written) : `--set ${override}`
  }
  // Counting adds events to a trace, so an experiment that a trace or a program holds must ask for it.
  const input = isObject(value) ? { countBytes: true, ...value } : value
  const { context, doubts } = placing(placeOf, () => checkExperiment(input))
  const describe = (doubt: Problem): string => `${placeOf(doubt.path)}: ${describeProblem(doubt)}`
  return {
    experiment: context.experiment,
    warnings: [...respelt.doubts, ...doubts, ...findRuntimeGaps(context, runtime)].map(describe),
  }
}
