import { formatMs, toMs } from '../../base/duration.js'
import { ConfigError, isTurncoatError } from '../../base/errors.js'
import { isThenable, sortOf } from '../../base/user-function.js'
import { drained } from '../../scenario/checks/conditions.js'
import { thrownBy } from '../../scenario/checks/user-code.js'
import type { Plan } from '../../scenario/plan.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import type { RunResult } from '../../trace/types.js'
import { isContainerRuntime } from '../runtimes.js'
import { blameCallee } from './calls.js'
import { createControl } from './network-control.js'
import { Run, type RunSettings } from './run.js'

function startScript(
  script: NonNullable<ScenarioSetup['script']>,
  run: Run,
  done: () => void,
): void {
  const fail = (error: unknown): void => {
    blameCallee(error, run)
    run.fail(isTurncoatError(error) ? error : thrownBy('the script', error))
  }
  try {
    const work = script(createControl(run, async (verb) => verb()))
    if (!isThenable(work)) {
      throw new ConfigError(
        `the script returned ${sortOf(work)}; make it async, and await each verb`,
      )
    }
    run.waits.forWork(work, 'the script to return').then(done, fail)
  } catch (error) {
    fail(error)
  }
}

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
  const ended = new Promise((resolve) => run.signal.addEventListener('abort', resolve))

  // Watched from the first event on: a condition may be met while the engines are still starting.
  if (typeof until === 'object') run.waits.forCondition(until, { onMet }).catch(fail)
  await run.launch().catch(fail)
  if (run.ended) return
  if (until !== undefined && typeof until !== 'object')
    run.clock.after(until, toMs(until) === 0 ? () => onMet() : partDone)
  if (script) startScript(script, run, partDone)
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
