import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { checkProgramsCanRun } from '../../members/program/prepare.js'
import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import { locateTool, nodeCommand } from '../../members/spawned/tools.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { Children } from './children.js'
import type { Layout } from './layout.js'
import { nodeConfig, type NodeConfig } from './node-config.js'
import type { Secrets } from './roster.js'

/** How a real runtime makes processes: as its own children, or through containers' supervisors. */
export interface Spawner {
  /** Where the runner must listen, if the processes cannot reach its ports. */
  readonly controlSocket?: string
  /** Present if each instance has an address of its own. Called once, before the first spawn. */
  layOut?(): Promise<Layout>
  /** Without a request, the process is Node, which hosts the instance. */
  spawn(
    instance: Instance,
    listener: SubprocessListener,
    request?: SpawnRequest,
  ): Promise<Subprocess>
  /** Ends every process, and removes what they left. Later spawns reject. */
  close(): Promise<void>
}

/**
 * Starts the requested program, or without a request a Node process for a hosted member. Keys go in
 * on standard input, where no other process sees them.
 */
export function spawnNode(
  children: Pick<Children, 'spawn'>,
  config: NodeConfig,
  listener: SubprocessListener,
  request?: SpawnRequest,
): Subprocess {
  const { name, keys, dataDir, listen = '/ip4/127.0.0.1/tcp/0', advertise } = config
  if (request?.init) mkdirSync(dataDir, { recursive: true })
  // The name is there only for whoever reads the list of processes.
  const { command, env, tool } = request ?? {
    command: [...nodeCommand('node-process'), name],
    tool: true,
  }
  const child = children.spawn({ command: tool ? locateTool(command) : command, env }, listener)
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
    checkProgramsCanRun(plan, 'local')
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
