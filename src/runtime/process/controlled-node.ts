import { realScheduler } from '../../engine/clock.js'
import { Incarnation } from '../../members/incarnation.js'
import type { HostedNode } from '../../members/kind.js'
import { startOwned } from '../../members/owned-node.js'
import { runningBundle } from '../../scenario/load/bundled.js'
import { NodeEnd } from '../control/node-end.js'
import type { ControlCommand, ControlNotice } from '../control/wire.js'
import { LagMonitor } from '../lag.js'
import { ControlChannelError } from '../real/errors.js'
import { createLogger } from '../real/logger.js'
import type { NodeConfig } from '../real/node-config.js'
import { loadInstance, startConfiguredNode } from './configured-node.js'

/** The node's side of a hosted member in a process of its own: it obeys the runner. */
export class ControlledNode {
  readonly #config: NodeConfig
  readonly #channel: NodeEnd<ControlCommand, ControlNotice>
  #incarnation: Incarnation | undefined
  #booted: { node: HostedNode; lag: LagMonitor } | undefined

  constructor(config: NodeConfig, runner: NonNullable<NodeConfig['runner']>) {
    const obey = (command: ControlCommand): unknown => this.#obey(command)
    this.#config = config
    this.#channel = new NodeEnd({ kind: 'link', name: config.name, runner, obey })
  }

  /** Resolves, with why, when the runner is gone. The node has no reason to live on. */
  get abandoned(): Promise<string> {
    return this.#channel.closed
  }

  /** Reports what nobody caught as the engine's failure. False if there is no engine to blame. */
  blame(error: unknown): boolean {
    this.#incarnation?.fail(error)
    return this.#booted !== undefined
  }

  #obey(command: ControlCommand): unknown {
    if (command.type === 'boot') return this.#boot(command.incarnation, command.epochMs)
    if (!this.#booted) throw new ControlChannelError(`${this.#config.name} has not booted`)
    const { node, lag } = this.#booted
    if (command.type === 'paused') lag.setPaused(command.paused)
    if (command.type === 'start') {
      // By now it has run all that the next node needs to start, and it will be killed unawares.
      runningBundle()?.saveCode()
      lag.start()
    }
    if (command.type === 'stop') lag.stop()
    return command.type === 'paused' ? undefined : node.command(command)
  }

  async #boot(number: number, epochMs: number): Promise<Partial<HostedNode>> {
    const channel = this.#channel
    const config = this.#config
    const { plan, instance } = await loadInstance(config)
    const scheduler = realScheduler(epochMs)
    const incarnation = new Incarnation({
      plan,
      instance,
      number,
      scheduler,
      emit: (event) => channel.emit(scheduler.now(), event),
      noteStack: (stack) => channel.notify({ type: 'stack', stack }),
    })
    this.#incarnation = incarnation
    const node = await startOwned(incarnation, () =>
      startConfiguredNode(incarnation, config, {
        logger: createLogger(config.name, process.stderr),
        failRun: ({ message }, diagnostics = []) =>
          channel.notify({ type: 'error', message, diagnostics }),
        onAttackerLost: ({ message }) => channel.notify({ type: 'attacker-lost', message }),
      }),
    )
    this.#booted = { node, lag: new LagMonitor(plan, incarnation.emit) }
    return { address: node.address, attackerEndpoint: node.attackerEndpoint }
  }
}
