import { availableParallelism } from 'node:os'
import type { NodeCommand } from '../../members/command.js'
import type { RunningNode } from '../../members/kind.js'
import { hasPrograms } from '../../members/program/prepare.js'
import { toolRunner } from '../../members/spawned/tools.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { ControlServer, type ControlServerInit } from '../control/server.js'
import { NamespaceSpawner } from '../namespaces/namespace-spawner.js'
import { PacketFaults } from '../packets/packet-faults.js'
import { RealRuntime, type StartOptions } from '../real/real-runtime.js'
import { createSecrets, type RunnerSecrets } from '../real/roster.js'
import { ChildSpawner, type Spawner } from '../real/spawner.js'
import type { Runner, RuntimeFactory } from '../runtime.js'
import { startRemoteNode } from './remote-node.js'

export interface ProcessRuntimeInit extends Omit<ControlServerInit, 'linkSecret'> {
  readonly secrets: RunnerSecrets
  readonly createSpawner: (server: ControlServer) => Spawner
  readonly startsAtOnce: number
  /** Leaves the runner's port and calls open after the run, until this process exits. */
  readonly lingers?: boolean
  /** Called once nodes can dial the runner. */
  readonly onListening?: (address: string) => void
}

/** A runtime in which each member has a process of its own, here or in a container. */
export class ProcessRuntime extends RealRuntime {
  readonly inProcess = false
  readonly startsAtOnce: number
  protected readonly spawner: Spawner
  readonly #server: ControlServer
  readonly #onListening: ProcessRuntimeInit['onListening']
  readonly #lingers: boolean
  #opening: Promise<void> | undefined
  /** Present in a run with programs. */
  #packets: PacketFaults | undefined

  constructor(plan: Plan, runner: Runner, init: ProcessRuntimeInit) {
    const { secrets, listen, silenceMs } = init
    super(plan, runner, secrets)
    this.#server = new ControlServer({ listen, silenceMs, linkSecret: secrets.linkSecret })
    this.#onListening = init.onListening
    this.#lingers = init.lingers ?? false
    this.spawner = init.createSpawner(this.#server)
    this.startsAtOnce = init.startsAtOnce
  }

  async open(): Promise<void> {
    await (this.#opening = this.#server.listen(this.spawner.controlSocket))
    this.#onListening?.(this.#server.address)
    const { plan, runner, spawner } = this
    if (!spawner.layOut) return
    runner.progress('preparing the programs')
    const { hosts, launches } = await spawner.layOut()
    this.launches = launches
    this.#packets = await PacketFaults.open({
      plan,
      runner,
      hosts,
      toolsOf: (instance) =>
        toolRunner((request, listener) => spawner.spawn(instance, listener, request)),
    })
  }

  override async start(instance: Instance, number: number): Promise<RunningNode> {
    const packets = this.#packets
    if (!packets) return super.start(instance, number)
    await packets.silence(instance.name, false)
    const node = await super.start(instance, number)
    const fail = (error: unknown): void => this.runner.fail(error)
    return {
      ...node,
      async kill(options) {
        if (options?.silent) await packets.silence(instance.name, true).catch(fail)
        await node.kill(options)
      },
    }
  }

  /** A program may have other topics than its neighbours, so the wait for it is allowed to run out. */
  override async connect(): Promise<void> {
    await super.connect()
    const cutOff = (name: string): string[] => this.#packets?.cutOffFrom(name) ?? []
    await Promise.all(
      this.launches.map(({ self: { name } }) => this.reconnect(name, () => cutOff(name))),
    )
  }

  async command(command: NodeCommand): Promise<void> {
    if (command.type === 'rules') await this.#packets?.setRules(command.added, command.phases)
    if (command.type === 'stop') await this.#packets?.count()
  }

  override stop(): Promise<void> {
    this.#packets?.close()
    return super.stop()
  }

  protected override async close(): Promise<void> {
    await this.#opening?.catch(() => undefined)
    await super.close().finally(() => (this.#lingers ? undefined : this.#server.close()))
  }

  protected host(options: StartOptions): Promise<RunningNode> {
    const { runner, spawner, epochMs } = this
    return startRemoteNode(options, { runner, spawner, epochMs, server: this.#server })
  }
}

/** The `process` runtime: each node is a child of the runner. */
export const createProcessRuntime: RuntimeFactory = (plan, runner) => {
  const secrets = createSecrets(plan)
  const programs = hasPrograms(plan)
  return new ProcessRuntime(plan, runner, {
    secrets,
    // More would finish no sooner, and would starve the runner and the nodes that are up. But a
    // program may not be ready until its peers have started.
    startsAtOnce: programs ? plan.instances.length : 2 * availableParallelism(),
    createSpawner: (server) =>
      programs
        ? new NamespaceSpawner(plan, secrets)
        : new ChildSpawner(plan, secrets, () => server.address),
  })
}
