import { ConfigError } from '../../base/errors.js'
import type { Plan } from '../../scenario/plan.js'
import { ScenarioFailedError } from '../../scenario/summary.js'
import type { NetworkControl } from '../../scenario/testnet.js'
import type { RunResult } from '../../trace/types.js'
import { createControl } from './network-control.js'
import { Run, RunEndedError, type RunSettings } from './run.js'

/**
 * A running network that a test drives itself. Call `stop` and read the result, or declare it with
 * `await using`: leaving the block then throws a `ScenarioFailedError` for a `fail` or an `error`.
 */
export interface Testnet extends NetworkControl, AsyncDisposable {
  /** How many events the simulator has run. 0 on a real network. */
  readonly steps: number
  /** Runs the simulator's next events, and resolves with how many there were. Default: one. */
  step(count?: number): Promise<number>
  /** Stops every node, and judges the run by the scenario's checks. */
  stop(): Promise<RunResult>
}

/** Launches a plan's network. The scenario's `until`, `deadline` and `script` are left to the caller. */
export async function launchTestnet(
  plan: Plan,
  settings: RunSettings,
  afterStop = (result: RunResult) => Promise.resolve(result),
): Promise<Testnet> {
  const run = await Run.open(plan, settings, true)
  const { simulation } = run.runtime
  let stopping: Promise<RunResult> | undefined
  const stop = (): Promise<RunResult> => (stopping ??= run.finish().then(afterStop))

  await run.drive(() => run.launch()).catch((error: unknown) => run.fail(error))
  if (run.ended) {
    const { reason, diagnostics } = await stop()
    throw new RunEndedError([reason, ...diagnostics].join('\n'))
  }
  return {
    ...createControl(run, run.drive),
    get steps() {
      return simulation?.queue.steps ?? 0
    },
    async step(count = 1) {
      if (!simulation) throw new ConfigError(`only a simulation has steps, not ${settings.runtime}`)
      run.checkRunning()
      const before = simulation.queue.steps
      await run.drive(() => run.waits.forWork(simulation.steps(count), 'steps'))
      return simulation.queue.steps - before
    },
    stop,
    async [Symbol.asyncDispose]() {
      // Whoever called `stop` has the result.
      const isUnread = stopping === undefined
      const result = await stop()
      const failed = result.verdict === 'fail' || result.verdict === 'error'
      if (failed && isUnread) throw new ScenarioFailedError(result)
    },
  }
}
