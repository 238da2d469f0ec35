import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import { RUNTIME_NAMES, type RuntimeName } from '../scenario/scenario.js'
import type { DriverFactory } from './driver.js'

// Loaded on demand, so that a simulation pays for neither libp2p nor gRPC.
const DRIVERS: Partial<Record<RuntimeName, () => Promise<DriverFactory>>> = {
  sim: async () => (await import('./simulated/sim-driver.js')).createSimDriver,
  'sim-gossip': async () =>
    (await import('./simulated/sim-gossip-driver.js')).createSimGossipDriver,
  local: async () => (await import('./local/local-driver.js')).createLocalDriver,
  process: async () => (await import('./process/process-driver.js')).createProcessDriver,
}

const IN_PROCESS: readonly RuntimeName[] = ['sim', 'sim-gossip', 'local']

export function parseRuntime(word: string): RuntimeName {
  const runtime = RUNTIME_NAMES.find((name) => name === word.trim().toLowerCase())
  if (runtime) return runtime
  throw new ConfigError(`unknown runtime "${word}"; ${suggest(word, RUNTIME_NAMES)}`)
}

/** Whether other processes have to load the scenario, and so need its address. */
export function needsAddress(runtime: RuntimeName): boolean {
  return !IN_PROCESS.includes(runtime)
}

/** Whether the runner is in a container too, and so has no driver in this process. */
export function isContainerRuntime(runtime: RuntimeName): boolean {
  return runtime === 'compose' || runtime === 'swarm'
}

const loaded = new Map<RuntimeName, DriverFactory>()

export async function loadDriver(runtime: RuntimeName): Promise<DriverFactory> {
  const factory = loaded.get(runtime) ?? (await DRIVERS[runtime]?.())
  if (!factory) {
    throw new ConfigError(
      `on ${runtime} the runner is in a container: put the steps in the scenario's script`,
    )
  }
  loaded.set(runtime, factory)
  return factory
}
