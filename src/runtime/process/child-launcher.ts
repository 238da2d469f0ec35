import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { nodeConfig } from '../real/node-config.js'
import type { Secrets } from '../real/roster.js'
import { Children } from './children.js'
import type { Greeting, Launcher, Program, ProgramListener } from './launcher.js'
import { spawnNode } from './spawn-node.js'

/** Starts nodes as children of this process, on loopback, with storage in a temporary folder. */
export class ChildLauncher implements Launcher {
  /** More would finish no sooner, and would starve the runner and the nodes that are up. */
  readonly startsAtOnce = 2 * availableParallelism()
  readonly #plan: Plan
  readonly #secrets: Secrets
  readonly #runnerAddress: string | undefined
  readonly #children = new Children()

  constructor(plan: Plan, secrets: Secrets, runnerAddress?: string) {
    this.#plan = plan
    this.#secrets = secrets
    this.#runnerAddress = runnerAddress
  }

  start(node: string, listener: ProgramListener, greeting?: Greeting): Promise<Program> {
    return new Promise((resolve) => {
      const instance = this.#plan.instances.find(({ name }) => name === node) as Instance
      const config = nodeConfig(this.#plan, this.#secrets, instance, {
        dataDir: join(this.#children.folder, node),
        runnerAddress: this.#runnerAddress,
      })
      resolve(spawnNode(this.#children, config, listener, greeting))
    })
  }

  close(): Promise<void> {
    return this.#children.close()
  }
}
