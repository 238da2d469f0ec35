import { ConfigError } from '../../base/errors.js'
import { describeProblem, type Problem } from '../../base/problem.js'
import type { Path } from '../../base/text.js'

/** An experiment that cannot be run as written. For a file, the message gives the line. */
export class ExperimentError extends ConfigError {
  /** @internal */
  readonly problem: Problem

  /** @internal */
  constructor(problem: Problem, place?: string) {
    super(`${place === undefined ? '' : `${place}: `}${describeProblem(problem)}`)
    this.problem = problem
  }
}

export function refuse(path: Path, message: string): never {
  throw new ExperimentError({ path, message })
}

/** Problems whose paths start at `path`, with their paths in full. */
export function* under(path: Path, problems: Iterable<Problem>): Generator<Problem> {
  for (const problem of problems) yield { ...problem, path: [...path, ...problem.path] }
}
