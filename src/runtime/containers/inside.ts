import { chownSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ConfigError, errorText } from '../../codec/errors.js'
import { loadPlan } from '../../scenario/load.js'
import type { Plan } from '../../scenario/plan.js'
import type { RunResult, ScenarioAddress } from '../../trace/types.js'
import type { DriverFactory } from '../driver.js'
import { createLinkedDriver } from '../link/linked-driver.js'
import { SupervisedLauncher } from '../link/supervised-launcher.js'
import { runPlan, runUntilStopped } from '../run-plan.js'
import type { RunSettings } from '../run.js'
import { createConfigs, parseRunnerConfig } from './configs.js'
import { PORTS, RESULTS_DIR, USER_ID } from './layout.js'

/** The work of the runner's container. The nodes' containers find it by its name. */
export async function runFromConfig(
  file: string,
  {
    onListening,
    ...hooks
  }: Pick<RunSettings, 'signal' | 'onProgress'> & { onListening: () => void },
): Promise<RunResult> {
  let json: string
  try {
    json = readFileSync(file, 'utf8')
  } catch (cause) {
    throw new ConfigError(`cannot read ${file}: ${errorText(cause)}`, { cause })
  }
  const { runtime, scenario, secrets, stayUp, repeat } = parseRunnerConfig(json, file)
  const driver: DriverFactory = (plan, runner) =>
    createLinkedDriver(plan, runner, {
      secrets,
      listen: { host: '0.0.0.0', port: PORTS.runner },
      createLauncher(server) {
        onListening()
        return new SupervisedLauncher(server, runner, plan.instances.length)
      },
    })
  const settings = { ...hooks, runtime, repeat, driver, out: RESULTS_DIR }
  return (stayUp ? runUntilStopped : runPlan)(await loadPlan(scenario), settings)
}

/** The work of the `keys` container: it puts each service's configuration in that one's volume. */
export function writeKeys(plan: Plan, volumes: string): void {
  const scenario = plan.address as ScenarioAddress
  for (const [service, text] of createConfigs(plan, {
    runtime: 'compose',
    scenario,
    stayUp: false,
  })) {
    const file = join(volumes, service, 'config.json')
    writeFileSync(file, text, { mode: 0o600 })
    for (const path of [join(volumes, service), file]) chownSync(path, USER_ID, USER_ID)
  }
}
