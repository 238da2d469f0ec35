import { realScheduler } from '../../engine/clock.js'
import { NodeLife } from '../node-life.js'
import { bootConfiguredNode, loadInstance } from '../real/configured-node.js'
import { RunnerLinkError } from '../real/errors.js'
import { LagMonitor } from '../real/lag.js'
import type { Listening } from '../real/life.js'
import { createLogger } from '../real/logger.js'
import type { NodeConfig } from '../real/node-config.js'
import type { RealNode } from '../real/real-node.js'
import { Uplink } from './uplink.js'
import type { LinkCommand, LinkNotice } from './wire.js'

/** One life of a node that has this process to itself, and obeys a runner. */
export class LinkedNode {
  readonly #config: NodeConfig
  readonly #link: Uplink<LinkCommand, LinkNotice>
  #life: NodeLife | undefined
  #booted: { node: RealNode; lag: LagMonitor } | undefined

  constructor(config: NodeConfig, runner: NonNullable<NodeConfig['runner']>) {
    const obey = (command: LinkCommand): unknown => this.#obey(command)
    this.#config = config
    this.#link = new Uplink({ kind: 'link', name: config.name, runner, obey })
  }

  /** Resolves, with why, when the runner is gone. The node has no reason to live on. */
  get abandoned(): Promise<string> {
    return this.#link.closed
  }

  /** Reports what nobody caught as the engine's failure. False if there is no engine to blame. */
  blame(error: unknown): boolean {
    this.#life?.fail(error)
    return this.#booted !== undefined
  }

  #obey(command: LinkCommand): unknown {
    if (command.type === 'boot') return this.#boot(command)
    if (!this.#booted) throw new RunnerLinkError(`${this.#config.name} has not booted`)
    const { node, lag } = this.#booted
    if (command.type === 'paused') lag.setPaused(command.paused)
    if (command.type === 'start') lag.start()
    if (command.type === 'stop') lag.stop()
    return command.type === 'paused' ? undefined : node.handle(command)
  }

  async #boot({
    incarnation,
    epochMs,
  }: {
    incarnation: number
    epochMs: number
  }): Promise<Listening> {
    const link = this.#link
    const config = this.#config
    const { plan, instance } = await loadInstance(config)
    const scheduler = realScheduler(epochMs)
    const life = new NodeLife({
      plan,
      instance,
      incarnation,
      scheduler,
      emit: (event) => link.emit(scheduler.now(), event),
      noteStack: (stack) => link.notify({ type: 'stack', stack }),
    })
    this.#life = life
    const node = await bootConfiguredNode(life, config, {
      logger: createLogger(config.name, process.stderr),
      onAttackerLost: ({ message }) => link.notify({ type: 'attacker-lost', message }),
    })
    this.#booted = { node, lag: new LagMonitor(plan, life.emit) }
    return { address: node.address, attackerAddress: node.attackerAddress }
  }
}
