import { runScenario, type RunOptions } from '../../api.js'
import type { Bins } from '../../base/histogram.js'
import { readLatencies } from '../../report/latency.js'
import type { RunResult } from '../../trace/types.js'

export interface Task {
  readonly target: string
  /** For another thread, it holds no function. */
  readonly options: RunOptions
}

export interface Outcome {
  readonly result: RunResult
  readonly latencies: Bins
}

/** Makes one run of a sweep, in this thread or in a worker. */
export async function work({ target, options }: Task): Promise<Outcome> {
  const result = await runScenario(target, options)
  return { result, latencies: result.trace === null ? [] : await readLatencies(result.trace) }
}
