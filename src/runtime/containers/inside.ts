import { once } from 'node:events'
import { chownSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { BOOT_MS } from '../../members/spawned/subprocess.js'
import { loadPlan } from '../../scenario/load/load.js'
import type { Plan } from '../../scenario/plan.js'
import type { RunResult, ScenarioAddress } from '../../trace/types.js'
import { ProcessRuntime } from '../process/process-runtime.js'
import { runPlan, runUntilStopped } from '../runner/run-plan.js'
import type { RunSettings } from '../runner/run.js'
import type { RuntimeFactory } from '../runtime.js'
import { createConfigs, readRunnerConfig } from './configs.js'
import { poll } from './docker.js'
import { PORTS, RESULTS_DIR, RUNNER, USER_ID } from './layout.js'
import { SupervisedSpawner } from './supervised-spawner.js'

interface RunnerHooks extends Pick<RunSettings, 'signal' | 'onProgress'> {
  readonly onListening: () => void
}

/** The work of the runner's container. The nodes' containers find it by its name. */
export async function runFromConfig(file: string, options: RunnerHooks): Promise<RunResult> {
  const { onListening, ...hooks } = options
  const { runtime, scenario, secrets, stayUp, repeat, layout } = readRunnerConfig(file)
  const createRuntime: RuntimeFactory = (plan, runner) =>
    new ProcessRuntime(plan, runner, {
      secrets,
      onListening,
      // `up --exit-code-from` stops printing at the first exit, so none may come before the verdict.
      lingers: true,
      listen: { host: '0.0.0.0', port: PORTS.runner },
      startsAtOnce: plan.instances.length,
      createSpawner: (server) => new SupervisedSpawner(server, runner, layout),
    })
  const settings = { ...hooks, runtime, repeat, createRuntime, out: RESULTS_DIR }
  return (stayUp ? runUntilStopped : runPlan)(await loadPlan(scenario), settings)
}

/** The work of the `keys` container: it puts each service's configuration in that one's volume. */
export function writeKeys(plan: Plan, volumes: string): void {
  const scenario = plan.address as ScenarioAddress
  const configs = createConfigs(plan, { runtime: 'compose', scenario, stayUp: false })
  for (const [service, text] of configs) {
    const file = join(volumes, service, 'config.json')
    writeFileSync(file, text, { mode: 0o600 })
    for (const path of [join(volumes, service), file]) chownSync(path, USER_ID, USER_ID)
  }
}

/** Resolves once the run is over, as `up --exit-code-from` stops all at the first container's exit. */
export async function outlastRun(signal: AbortSignal): Promise<void> {
  await poll('the runner to listen', BOOT_MS, async () => {
    const socket = connect({ host: RUNNER, port: PORTS.runner, signal }).resume()
    const reached = await once(socket, 'connect').then(Boolean, () => false)
    if (reached) await once(socket, 'close').catch(() => undefined)
    return reached || signal.aborted || undefined
  })
}
