import { ConfigError } from '../base/errors.js'

export type Path = readonly (string | number)[]

/** Something wrong or doubtful in an experiment, and the keys that lead to it. */
export interface Problem {
  readonly path: Path
  readonly message: string
}

export function describeProblem({ path, message }: Problem): string {
  return path.length === 0 ? message : `${path.join('.')}: ${message}`
}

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
