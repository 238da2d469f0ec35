import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import { RUNTIME_NAMES, type RuntimeName } from '../scenario/scenario.js'
import type { RuntimeFactory } from './runtime.js'

// Loaded on demand, so that a simulation pays for neither libp2p nor gRPC.
const RUNTIMES: Partial<Record<RuntimeName, () => Promise<RuntimeFactory>>> = {
  sim: async () => (await import('./simulated/direct-runtime.js')).createDirectRuntime,
  'sim-gossip': async () => (await import('./simulated/gossip-runtime.js')).createGossipRuntime,
  local: async () => (await import('./local/local-runtime.js')).createLocalRuntime,
  process: async () => (await import('./process/process-runtime.js')).createProcessRuntime,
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

/** Whether the runner is in a container too, and so has no runtime in this process. */
export function isContainerRuntime(runtime: RuntimeName): boolean {
  return runtime === 'compose' || runtime === 'swarm'
}

const loaded = new Map<RuntimeName, RuntimeFactory>()

export async function loadRuntime(runtime: RuntimeName): Promise<RuntimeFactory> {
  const factory = loaded.get(runtime) ?? (await RUNTIMES[runtime]?.())
  if (!factory) {
    throw new ConfigError(
      `on ${runtime} the runner is in a container: put the steps in the scenario's script`,
    )
  }
  loaded.set(runtime, factory)
  return factory
}
