import { formatMs, toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { drained } from '../../scenario/checks/conditions.js'
import type { Plan } from '../../scenario/plan.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import type { RunResult } from '../../trace/types.js'
import { isContainerRuntime } from '../runtimes.js'
import { Run, type RunSettings } from './run.js'
import { startScript } from './script.js'

/** Launches a run, and resolves when it has ended. */
async function play(run: Run): Promise<void> {
  const { setup, deadlineMs } = run.plan
  const { script, until = setup.clients?.length ? drained() : undefined } = setup
  let partsLeft = (script ? 1 : 0) + (until === undefined ? 0 : 1)
  const partDone = (): void => {
    if (--partsLeft === 0) run.end({ reason: 'finished' })
  }
  const onMet = (vacuous?: string): void => {
    if (!script) run.evidence.onEndCondition(vacuous)
    partDone()
  }
  const fail = (error: unknown): void => run.fail(error)
  const ended = new Promise<void>((resolve) => run.onEnd(resolve))

  // Watched from the first event on: a condition may be met while the engines are still starting.
  if (typeof until === 'object') run.waits.forCondition(until, { onMet }).catch(fail)
  await run.launch().catch(fail)
  if (run.ended) return
  if (until !== undefined && typeof until !== 'object')
    run.clock.after(until, toMs(until) === 0 ? () => onMet() : partDone)
  if (script) {
    startScript(script, run, (unawaited) => {
      if (unawaited && partsLeft === 1) {
        run.evidence.doubts.push('the script ended the run before its last verb was done; await it')
      }
      partDone()
    })
  }
  const expire = (): void => {
    const detail = `the deadline of ${formatMs(deadlineMs)} passed, waiting for ${run.waits.missing()}`
    run.end({ reason: 'deadline', detail })
  }
  const deadline = run.runtime.scheduler.schedule(deadlineMs, expire, true)
  await ended
  deadline.cancel()
}

/** Runs a plan to its verdict. It rejects only for a plan that cannot be run at all. */
export async function runPlan(
  plan: Plan,
  settings: RunSettings,
  onOpen?: (run: Run) => void,
): Promise<RunResult> {
  const { until, clients, script } = plan.setup
  if (until === undefined && !clients?.length && !script) {
    throw new ConfigError(
      `the scenario "${plan.name}" never ends: give it "until", clients or a script`,
    )
  }
  if (isContainerRuntime(settings.runtime) && !settings.createRuntime) {
    return (await import('../containers/run-in-containers.js')).runInContainers(plan, settings)
  }
  const run = await Run.open(plan, settings, script !== undefined)
  onOpen?.(run)
  await run.drive(() => play(run)).catch((error: unknown) => run.fail(error))
  return run.finish()
}

/** Runs a plan past its own end and deadline. The signal finishes the run, instead of breaking it. */
export function runUntilStopped(
  plan: Plan,
  { signal, ...settings }: RunSettings,
): Promise<RunResult> {
  const stopped = new Promise((resolve) => {
    if (signal?.aborted) resolve(undefined)
    else signal?.addEventListener('abort', resolve)
  })
  const script: ScenarioSetup['script'] = async (network) => {
    await Promise.race([stopped, plan.setup.script?.(network).then(() => stopped) ?? stopped])
  }
  const setup = { ...plan.setup, script, until: 0, stopWhenBroken: false }
  return runPlan({ ...plan, setup, deadlineMs: Infinity }, settings)
}
