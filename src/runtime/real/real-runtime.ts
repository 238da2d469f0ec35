import { atMost, within } from '../../base/deadline.js'
import { realScheduler, type Scheduler } from '../../engine/clock.js'
import type { Members } from '../../engine/members.js'
import type { Stack } from '../../members/command.js'
import { NodeLostError } from '../../members/errors.js'
import { Incarnation } from '../../members/incarnation.js'
import type { RunningNode, SpawnedEnvironment } from '../../members/kind.js'
import { kindOf } from '../../members/kinds.js'
import type { ProgramLaunch } from '../../members/program/launch.js'
import { NodeLog } from '../../members/spawned/node-log.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { Runner, Runtime } from '../runtime.js'
import { membersOf, peersOf, type RunnerSecrets } from './roster.js'
import type { Spawner } from './spawner.js'

/** The node that a runtime is about to start. */
export interface StartOptions extends Pick<SpawnedEnvironment, 'log' | 'failRun'> {
  readonly instance: Instance
  /** Of the incarnation. */
  readonly number: number
}

const READY_MS = 90_000
const READY_PER_NODE_MS = 3000
/** A restarted node goes on without a peer that will not have it, such as one that has banned it. */
const RECONNECT_MS = 15_000
const RECONNECT_ROUND_MS = 1000

/** A runtime in real time over TCP. A subclass says in which process a hosted member lives. */
export abstract class RealRuntime implements Runtime {
  abstract readonly inProcess: boolean
  abstract readonly startsAtOnce: number
  protected abstract readonly spawner: Spawner
  readonly scheduler: Scheduler
  readonly members: Members
  stack: Stack = {}
  /** The wall-clock time at which the run began. */
  protected readonly epochMs = Date.now()
  /** Known once the runtime is open. */
  protected launches: readonly ProgramLaunch[] = []
  /** The peer ids that programs have chosen for themselves. They outlast a kill. */
  readonly #peerIds = new Map<string, string>()
  /** Those that were killed silently, and are not back yet. */
  readonly #unpowered = new Set<string>()
  readonly #logs = new Map<Instance, NodeLog>()
  readonly #up = new Map<string, RunningNode>()
  /** Starts and kills that are under way. */
  readonly #busy = new Set<Promise<unknown>>()
  #stopped = false

  constructor(
    protected readonly plan: Plan,
    protected readonly runner: Runner,
    protected readonly secrets: RunnerSecrets,
  ) {
    this.scheduler = realScheduler(this.epochMs)
    this.members = membersOf(plan, secrets.roster)
  }

  /** Starts a hosted member, and resolves once it listens. */
  protected abstract host(options: StartOptions): Promise<RunningNode>

  start(instance: Instance, number: number): Promise<RunningNode> {
    return this.#track(this.#start(instance, number))
  }

  async connect(): Promise<void> {
    const nodes = [...this.#up.values()]
    this.runner.progress(`connecting ${nodes.length} nodes`)
    void this.#introduce()
    const timeoutMs = READY_MS + READY_PER_NODE_MS * nodes.length
    const except = this.launches.map(({ self }) => self.name)
    const ready = nodes.map((node) => node.command({ type: 'ready', except, timeoutMs }))
    this.stack = joinStacks((await Promise.all(ready)) as (Stack | null | undefined)[])
  }

  /** Waits until the node and its neighbours know each other, in rounds, as those may come and go. */
  async reconnect(name: string, absent: () => readonly string[]): Promise<void> {
    void this.#introduce()
    // A program with no address is no libp2p peer of anyone's.
    const apart = this.launches.flatMap(({ self }) =>
      this.#peerIds.has(self.name) ? [] : self.name,
    )
    if (apart.includes(name)) return
    const strangers = this.plan.vocabulary.nodes.filter((other) => other !== name)
    const untilMs = this.scheduler.now() + RECONNECT_MS
    while (this.scheduler.now() < untilMs && !this.runner.ended) {
      const away = [...absent(), ...apart]
      const present = [...this.#up].filter(([each]) => !away.includes(each))
      const asked = present.map(([each, node]) => {
        const except = each === name ? away : strangers
        return node.command({ type: 'ready', except, timeoutMs: RECONNECT_ROUND_MS })
      })
      const round = within(Promise.allSettled(asked), 2 * RECONNECT_ROUND_MS, 'a round')
      const answers = await round.catch(() => undefined)
      if (answers?.every(({ status }) => status === 'fulfilled')) return
    }
  }

  async stop(): Promise<void> {
    this.#stopped = true
    await Promise.allSettled([...this.#up.values()].map((node) => node.kill()))
    await Promise.allSettled([this.close(), ...this.#busy])
  }

  /** Ends all that the runtime has started, starts under way included. */
  protected close(): Promise<void> {
    return this.spawner.close()
  }

  /** An incarnation that reports from this process. */
  protected incarnate({ instance, number }: StartOptions, scheduler = this.scheduler): Incarnation {
    const { plan, runner } = this
    return new Incarnation({
      plan,
      instance,
      number,
      scheduler,
      emit: (event) => runner.record(instance.name, event),
      noteStack: (stack) => runner.noteStack(instance.name, stack),
    })
  }

  async #start(instance: Instance, number: number): Promise<RunningNode> {
    const { name } = instance
    const ended = (): boolean => this.#stopped
    if (!ended()) {
      const log = this.#logs.get(instance) ?? new NodeLog(name, this.runner.out)
      this.#logs.set(instance, log)
      const failRun = this.runner.fail.bind(this.runner)
      const node = await this.#startKind({ instance, number, log, failRun })
      if (!ended()) return this.#adopt(name, node)
      await node.kill()
    }
    throw new NodeLostError(`the run ended before ${name} had started`)
  }

  async #startKind(options: StartOptions): Promise<RunningNode> {
    const kind = kindOf(options.instance)
    if (kind.hosted) return this.host(options)
    const incarnation = this.incarnate(options)
    const node = await kind.start({
      ...options,
      incarnation,
      members: this.members,
      launch: this.launches.find(({ self }) => self.name === options.instance.name),
      spawn: (request, listener) => this.spawner.spawn(options.instance, listener, request),
    })
    return { ...node, kill: (how) => node.kill(how).then(() => incarnation.end()) }
  }

  #adopt(name: string, node: RunningNode): RunningNode {
    const { attackerEndpoint, peerId } = node
    // Of twins with one peer id, engines and applications can know only one.
    if (peerId && ![...this.#peerIds.values()].includes(peerId)) this.#peerIds.set(name, peerId)
    this.#up.set(name, node)
    this.#unpowered.delete(name)
    return {
      ...node,
      attackerEndpoint: attackerEndpoint && {
        ...attackerEndpoint,
        token: this.secrets.attackerToken,
      },
      kill: async (options) => {
        this.#up.delete(name)
        await this.#track(options?.silent ? this.#cutPower(name, node) : node.kill(options))
        this.runner.record(name, { kind: 'gap' })
        if (!this.#stopped) void this.#introduce()
      },
    }
  }

  /** Applications are told first, so that they hold back the close that its kernel will send. */
  async #cutPower(name: string, node: RunningNode): Promise<void> {
    this.#unpowered.add(name)
    // A paused node does not answer.
    await atMost(this.#introduce(), RECONNECT_ROUND_MS)
    await node.kill({ silent: true })
  }

  /** A node that is down has no address, as its port may by now be somebody else's. */
  async #introduce(): Promise<void> {
    const known = peersOf(this.plan, this.secrets.roster, ({ name }) => this.#up.get(name)?.address)
    const peers = known.map((peer) => {
      if (this.#unpowered.has(peer.instance)) peer = { ...peer, unpowered: true }
      const peerId = this.#peerIds.get(peer.instance)
      if (peerId !== undefined) return { ...peer, peerId }
      return this.#up.get(peer.instance)?.peerId ? { ...peer, address: undefined } : peer
    })
    const told = [...this.#up].map(([name, node]) =>
      node.command({ type: 'peers', peers }).catch((error: unknown) => {
        if (this.#up.get(name) === node) this.runner.fail(error)
      }),
    )
    await Promise.all(told)
  }

  #track<T>(work: Promise<T>): Promise<T> {
    this.#busy.add(work)
    return work.finally(() => this.#busy.delete(work))
  }
}

function joinStacks(stacks: readonly (Stack | null | undefined)[]): Stack {
  const joined = (key: keyof Stack): string | undefined => {
    const names = new Set(stacks.flatMap((stack) => stack?.[key]?.split('+') ?? []).filter(Boolean))
    return names.size === 0 ? undefined : [...names].sort().join('+')
  }
  return { router: joined('router'), muxer: joined('muxer') }
}
