import { availableParallelism } from 'node:os'
import type { RunningNode } from '../../members/kind.js'
import type { Plan } from '../../scenario/plan.js'
import { LinkServer, type LinkServerInit } from '../control/server.js'
import { RealRuntime, type StartOptions } from '../real/real-runtime.js'
import { createSecrets, type RunnerSecrets } from '../real/roster.js'
import { ChildSpawner, type Spawner } from '../real/spawner.js'
import type { Runner, RuntimeFactory } from '../runtime.js'
import { startRemoteNode } from './remote-node.js'

export interface ProcessRuntimeInit extends Omit<LinkServerInit, 'linkSecret'> {
  readonly secrets: RunnerSecrets
  readonly createSpawner: (server: LinkServer) => Spawner
  readonly startsAtOnce: number
  /** Called once nodes can dial the runner. */
  readonly onListening?: (address: string) => void
}

/** A runtime in which each member has a process of its own, here or in a container. */
export class ProcessRuntime extends RealRuntime {
  readonly inProcess = false
  readonly startsAtOnce: number
  protected readonly spawner: Spawner
  readonly #server: LinkServer
  readonly #onListening: ProcessRuntimeInit['onListening']
  #opening: Promise<void> | undefined

  constructor(plan: Plan, runner: Runner, init: ProcessRuntimeInit) {
    const { secrets, listen, silenceMs } = init
    super(plan, runner, secrets)
    this.#server = new LinkServer({ listen, silenceMs, linkSecret: secrets.linkSecret })
    this.#onListening = init.onListening
    this.spawner = init.createSpawner(this.#server)
    this.startsAtOnce = init.startsAtOnce
  }

  async open(): Promise<void> {
    await (this.#opening = this.#server.listen())
    this.#onListening?.(this.#server.address)
  }

  protected override async close(): Promise<void> {
    await this.#opening?.catch(() => undefined)
    await super.close().finally(() => this.#server.close())
  }

  protected host(options: StartOptions): Promise<RunningNode> {
    const { runner, spawner, epochMs } = this
    return startRemoteNode(options, { runner, spawner, epochMs, server: this.#server })
  }
}

/** The `process` runtime: each node is a child of the runner. */
export const createProcessRuntime: RuntimeFactory = (plan, runner) => {
  const secrets = createSecrets(plan)
  return new ProcessRuntime(plan, runner, {
    secrets,
    // More would finish no sooner, and would starve the runner and the nodes that are up.
    startsAtOnce: 2 * availableParallelism(),
    createSpawner: (server) => new ChildSpawner(plan, secrets, () => server.address),
  })
}
