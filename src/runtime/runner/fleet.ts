import type { AttackSession } from '../../attacker/attack-session.js'
import type { AttackerEndpoint } from '../../attacker/link/endpoint.js'
import { asError, ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import type { Members } from '../../engine/members.js'
import type { NodeCommand } from '../../members/command.js'
import type { KillOptions, RunningNode } from '../../members/kind.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { Runner, Runtime } from '../runtime.js'
import { cutOffFrom } from './cut-off.js'

/** An attacker, as the fleet keeps it told of its nodes. */
export interface FleetAttack
  extends
    Pick<AttackSession, 'attach' | 'stop'>,
    Partial<Pick<AttackSession, 'start' | 'detach' | 'setPaused'>> {
  /** Called just before the members start, where `start` is called just after. */
  beforeStart?(): void
}

type State = 'running' | 'paused' | 'dead'

/** One instance, through all its incarnations. */
interface Slot {
  readonly instance: Instance
  incarnations: number
  /** The latest. */
  node?: RunningNode
  state: State
  /** Whether it has started again and is connecting. It is sent no traffic of the run's then. */
  reconnecting: boolean
  /** Whether it was paused when the others were told to start. */
  startOwed?: boolean
  /** The last of its verbs. They run one after another. */
  verbs: Promise<void>
  /** Told of each change of state. They stand for commands that have had no answer yet. */
  readonly watchers: Set<() => void>
}

const AWAY: readonly State[] = ['paused', 'dead']
const SETTLED = Promise.resolve()

/** The nodes of a run: the runner's one way to start, command, kill and pause them. */
export class Fleet {
  attack: FleetAttack | undefined
  readonly #plan: Plan
  readonly #runtime: Runtime
  readonly #runner: Runner
  readonly #slots = new Map<string, Slot>()
  /** The latest command of each kind that lasts, for all nodes or under one node's name. */
  readonly #standing = new Map<string, { node: string | undefined; command: NodeCommand }>()

  constructor(plan: Plan, runtime: Runtime, runner: Runner) {
    this.#plan = plan
    this.#runtime = runtime
    this.#runner = runner
    for (const instance of plan.instances) {
      this.#slots.set(instance.name, {
        instance,
        incarnations: 0,
        state: 'running',
        reconnecting: false,
        verbs: SETTLED,
        watchers: new Set(),
      })
    }
  }

  get members(): Members {
    return this.#runtime.members
  }

  /** Resolves when every node is up and connected, with no member's own code started. */
  async launch(): Promise<void> {
    const runtime = this.#runtime
    if (runtime.open) await runtime.open()
    const queue = this.#slots.values()
    const startInTurn = async (): Promise<void> => {
      for (const slot of queue) await this.#start(slot)
    }
    const length = Math.min(runtime.startsAtOnce, this.#slots.size)
    await Promise.all(Array.from({ length }, startInTurn))
    await runtime.connect()
  }

  stateOf(name: string): State {
    return this.#slot(name).state
  }

  pidOf(name: string): number | null {
    return this.#slot(name).node?.pid ?? null
  }

  /** Where the attacker finds each corrupt node. */
  attackerEndpoints(): Map<string, AttackerEndpoint> {
    const corrupt = [...this.#slots.values()].filter(({ instance }) => instance.corrupt)
    return new Map(corrupt.map((slot) => [slot.instance.name, endpointOf(slot)]))
  }

  /** Commands a node if it is running. It resolves with nothing if the node is not, or ceases to. */
  send(name: string, command: NodeCommand): Promise<unknown> {
    const slot = this.#slot(name)
    if (command.type === 'start') slot.startOwed = slot.state === 'paused'
    const up = slot.state === 'running' || (slot.reconnecting && command.type === 'await-attacker')
    return up ? this.#command(slot, command) : SETTLED
  }

  /** Like `send`, but it waits out a pause, and gives up only if the node is killed. */
  async ask(name: string, command: NodeCommand): Promise<unknown> {
    const slot = this.#slot(name)
    while (slot.state === 'paused') await nextChange(slot)
    return slot.state === 'running' ? this.#command(slot, command, ['dead']) : undefined
  }

  async broadcast(command: NodeCommand): Promise<void> {
    const sent = [...this.#slots.keys()].map((name) => this.send(name, command))
    await Promise.all([...sent, this.#runtime.command?.(command)])
  }

  /** Sends a command to one node or to all, and again to any that restarts or resumes. */
  async set(key: string, node: string | undefined, command: NodeCommand): Promise<void> {
    this.#standing.set(key, { node, command })
    const slots = node === undefined ? [...this.#slots.values()] : [this.#slot(node)]
    const up = slots.filter(({ state, reconnecting }) => state === 'running' || reconnecting)
    const sent = up.map((slot) => this.#command(slot, command))
    await Promise.all([...sent, this.#runtime.command?.(command)])
  }

  kill(name: string, options?: KillOptions): Promise<void> {
    return this.#verb(name, ['running', 'paused'], async (slot) => {
      setState(slot, 'dead')
      if (slot.instance.corrupt) this.attack?.detach?.(name)
      await slot.node?.kill(options)
      this.#runner.record(name, { kind: 'crash' })
    })
  }

  restart(name: string): Promise<void> {
    return this.#verb(name, ['dead'], async (slot) => {
      await this.#start(slot)
      slot.reconnecting = true
      // Before it has a connection, or it would carry gossip across a partition.
      await Promise.all(this.#standingFor(name).map((command) => this.#command(slot, command)))
      await this.#runtime.reconnect(name, () => this.#absentFor(name))
      if (slot.instance.corrupt) await this.attack?.attach(name, endpointOf(slot))
      await this.#comeBack(slot)
      await this.send(name, { type: 'start' })
    })
  }

  pause(name: string): Promise<void> {
    return this.#verb(name, ['running'], async (slot) => {
      setState(slot, 'paused')
      if (slot.instance.corrupt) this.attack?.setPaused?.(name, true)
      await slot.node?.pause()
      this.#runner.record(name, { kind: 'pause' })
    })
  }

  resume(name: string): Promise<void> {
    return this.#verb(name, ['paused'], async (slot) => {
      this.#runner.record(name, { kind: 'resume' })
      await slot.node?.resume()
      if (slot.instance.corrupt) this.attack?.setPaused?.(name, false)
      await this.#comeBack(slot)
      if (slot.startOwed) await this.send(name, { type: 'start' })
    })
  }

  /** Leaves nothing behind, however far the run came. */
  async close(): Promise<void> {
    await Promise.allSettled([this.#runtime.stop(), this.stopAttack()])
  }

  async stopAttack(): Promise<void> {
    const { attack } = this
    this.attack = undefined
    await attack?.stop()
  }

  async #start(slot: Slot): Promise<void> {
    slot.node = await this.#runtime.start(slot.instance, slot.incarnations++)
  }

  /** Resolves with nothing as soon as the node enters one of the states that `excuse` it. */
  #command(slot: Slot, command: NodeCommand, excuse = AWAY): Promise<unknown> {
    const { node, watchers } = slot
    return new Promise((resolve, reject) => {
      const watcher = (): void => (excuse.includes(slot.state) ? resolve(undefined) : undefined)
      watchers.add(watcher)
      ;(node as RunningNode).command(command).then(
        (answer) => {
          watchers.delete(watcher)
          resolve(answer)
        },
        (error: unknown) => {
          watchers.delete(watcher)
          reject(asError(error))
        },
      )
    })
  }

  async #comeBack(slot: Slot): Promise<void> {
    const { name } = slot.instance
    slot.reconnecting = false
    setState(slot, 'running')
    await Promise.all(this.#standingFor(name).map((command) => this.send(name, command)))
  }

  #standingFor(name: string): NodeCommand[] {
    const own = [...this.#standing.values()].filter(({ node }) => (node ?? name) === name)
    return own.map(({ command }) => command)
  }

  #absentFor(name: string): string[] {
    const away = [...this.#slots.values()].filter(
      (slot) => slot.state !== 'running' && !slot.reconnecting,
    )
    const cutOff = cutOffFrom(name, this.#plan, this.#standingFor(name))
    return [...away.map(({ instance }) => instance.name), ...cutOff]
  }

  #verb(name: string, from: State[], act: (slot: Slot) => Promise<void>): Promise<void> {
    const slot = this.#slot(name)
    const done = slot.verbs.then(async () => {
      if (from.includes(slot.state) && !this.#runner.ended) await act(slot)
    })
    slot.verbs = done.catch(() => undefined)
    return done
  }

  #slot(name: string): Slot {
    const slot = this.#slots.get(name)
    if (slot) return slot
    throw new ConfigError(`unknown node "${name}"; ${suggest(name, this.#slots.keys())}`)
  }
}

function setState(slot: Slot, state: State): void {
  slot.state = state
  for (const watcher of slot.watchers) watcher()
}

function nextChange({ watchers }: Slot): Promise<void> {
  return new Promise((resolve) => {
    const watcher = (): void => {
      watchers.delete(watcher)
      resolve()
    }
    watchers.add(watcher)
  })
}

function endpointOf({ instance, node }: Slot): AttackerEndpoint {
  if (node?.attackerEndpoint) return node.attackerEndpoint
  throw new ConfigError(`${instance.name} has no attacker port`)
}
