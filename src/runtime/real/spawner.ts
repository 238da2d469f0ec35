import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import { BUNDLE_FLAG, PACKAGE_ROOT } from '../../scenario/load/load.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { Children } from './children.js'
import { nodeConfig, type NodeConfig } from './node-config.js'
import type { Secrets } from './roster.js'

/** How a real runtime makes processes: as its own children, or through containers' supervisors. */
export interface Spawner {
  /** Without a request, the process is Node, which hosts the instance. */
  spawn(
    instance: Instance,
    listener: SubprocessListener,
    request?: SpawnRequest,
  ): Promise<Subprocess>
  /** Ends every process, and removes what they left. Later spawns reject. */
  close(): Promise<void>
}

/** V8 would otherwise collect garbage many times over while it grows to this size. */
const YOUNG_SPACE = '--min-semi-space-size=8'

/** The bundle starts much sooner, but holds the libraries that Turncoat was built with. */
function nodeCommand(): string[] {
  return process.env.TURNCOAT_UNBUNDLED === '1'
    ? [process.execPath, join(PACKAGE_ROOT, 'dist/cli/node-process.js')]
    : [
        process.execPath,
        BUNDLE_FLAG,
        YOUNG_SPACE,
        join(PACKAGE_ROOT, 'dist/bundle/node-process.js'),
      ]
}

/**
 * Starts the requested program, or without a request a Node process for a hosted member. Keys go in
 * on standard input, where no other process sees them.
 */
export function spawnNode(
  children: Children,
  config: NodeConfig,
  listener: SubprocessListener,
  request?: SpawnRequest,
): Subprocess {
  const { name, keys, dataDir, listen = '/ip4/127.0.0.1/tcp/0', advertise } = config
  if (request) mkdirSync(dataDir, { recursive: true })
  // The name is there only for whoever reads the list of processes.
  const child = children.spawn(request ?? { command: [...nodeCommand(), name] }, listener)
  const first = request
    ? request.init && { ...request.init, listen, advertise, dataDir, keys }
    : config
  if (first) child.write(`${JSON.stringify(first)}\n`)
  return child
}

/** Makes children of this process, on loopback, with their storage in a temporary folder. */
export class ChildSpawner implements Spawner {
  readonly #plan: Plan
  readonly #secrets: Secrets
  readonly #runnerAddress: (() => string) | undefined
  readonly #children = new Children()

  constructor(plan: Plan, secrets: Secrets, runnerAddress?: () => string) {
    this.#plan = plan
    this.#secrets = secrets
    this.#runnerAddress = runnerAddress
  }

  dataDir({ name }: Instance): string {
    return join(this.#children.folder, name)
  }

  spawn(
    instance: Instance,
    listener: SubprocessListener,
    request?: SpawnRequest,
  ): Promise<Subprocess> {
    return new Promise((resolve) => {
      const place = { dataDir: this.dataDir(instance), runnerAddress: this.#runnerAddress?.() }
      const config = nodeConfig(this.#plan, this.#secrets, instance, place)
      resolve(spawnNode(this.#children, config, listener, request))
    })
  }

  close(): Promise<void> {
    return this.#children.close()
  }
}
