import type { RemoteEndpoint } from '../../attacker/link/connection.js'
import { within } from '../../base/deadline.js'
import { ConfigError } from '../../base/errors.js'
import { realScheduler, type Scheduler } from '../../engine/clock.js'
import type { Members } from '../../engine/members.js'
import type { Plan } from '../../scenario/plan.js'
import type { OutsideAttacker } from '../../scenario/scenario.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { Driver, NodeCommand, NodeHandle, Runner } from '../driver.js'
import { OutsideAttack } from '../external/outside-attack.js'
import { cutOffFrom } from './cut-off.js'
import { NodeLostError } from './errors.js'
import { LagMonitor } from './lag.js'
import type { Life, LifeCommand } from './life.js'
import { NodeLog } from './node-log.js'
import { membersOf, type RunnerSecrets } from './roster.js'

export interface Birth {
  readonly instance: Instance
  readonly incarnation: number
  /** The wall-clock time at which the run began. */
  readonly epochMs: number
  readonly log: NodeLog
}

/** What differs between the real runtimes: where a node's life takes place. */
export interface Habitat {
  readonly inProcess: boolean
  /** How many nodes may be booting at once. */
  readonly bootsAtOnce: number
  open?(): Promise<void>
  /** Resolves once the node listens. */
  boot(birth: Birth): Promise<Life>
  /** Ends all that it started, boots under way included. */
  close(): Promise<void>
}

interface Slot {
  readonly instance: Instance
  log?: NodeLog
  incarnation: number
  pid: number | null
  /** Absent while the node is down. */
  life?: Life
  paused: boolean
}

const READY_MS = 90_000
const READY_PER_NODE_MS = 3000
/** A restarted node goes on without a peer that will not have it, such as one that has banned it. */
const REJOIN_MS = 15_000
const REJOIN_ROUND_MS = 1000

/** A driver in real time over TCP: it boots nodes, introduces them, and keeps them introduced. */
export class RealDriver implements Driver {
  readonly scheduler: Scheduler
  readonly members: Members
  readonly inProcess: boolean
  readonly stack: { router?: string; muxer?: string } = {}
  readonly #epochMs = Date.now()
  readonly #plan: Plan
  readonly #runner: Runner
  readonly #secrets: RunnerSecrets
  readonly #habitat: Habitat
  readonly #slots: Map<string, Slot>
  readonly #lag: LagMonitor
  readonly #starting = new Set<Promise<unknown>>()
  #attack: OutsideAttack | undefined
  #stopped = false

  constructor(plan: Plan, runner: Runner, secrets: RunnerSecrets, habitat: Habitat) {
    this.scheduler = realScheduler(this.#epochMs)
    this.members = membersOf(plan, secrets.roster)
    this.inProcess = habitat.inProcess
    this.#plan = plan
    this.#runner = runner
    this.#secrets = secrets
    this.#habitat = habitat
    this.#lag = new LagMonitor(plan, (event) => runner.record('runner', event))
    this.#slots = new Map(
      plan.instances.map((instance) => {
        return [instance.name, { instance, incarnation: -1, pid: null, paused: false }]
      }),
    )
  }

  async launch(): Promise<void> {
    const slots = [...this.#slots.values()]
    const own = this.#plan.instances.filter(({ external }) => !external)
    this.stack.router = listed(own.map(({ settings }) => settings.router ?? 'chainsafe'))
    await this.#track(Promise.resolve(this.#habitat.open?.()))

    const queue = slots.values()
    const bootInTurn = async (): Promise<void> => {
      for (const slot of queue) await this.#track(this.#boot(slot))
    }
    await Promise.all(slots.slice(0, this.#habitat.bootsAtOnce).map(bootInTurn))

    this.#runner.progress(`connecting ${slots.length} nodes`)
    this.#introduce()
    const timeoutMs = READY_MS + READY_PER_NODE_MS * slots.length
    const ready = slots.map((slot) => this.#send(slot, { type: 'ready', except: [], timeoutMs }))
    this.stack.muxer = listed(((await Promise.all(ready)) as string[][]).flat())
  }

  node(name: string): NodeHandle {
    const slot = this.#slots.get(name) as Slot
    return {
      get pid() {
        return slot.pid
      },
      attackerEndpoint: () => this.#endpointOf(slot),
      command: (command) => this.#command(slot, command),
      kill: () => this.#kill(slot),
      restart: () => this.#track(this.#boot(slot)),
      rejoin: (standing) => this.#rejoin(slot, standing),
      pause: () => this.#setPaused(slot, true),
      resume: () => this.#setPaused(slot, false),
    }
  }

  async startOutsideAttacker(attacker: OutsideAttacker): Promise<void> {
    const corrupt = [...this.#slots.values()].filter(({ instance }) => instance.corrupt)
    const { members } = this
    const token = this.#secrets.attackerToken
    this.#attack = new OutsideAttack(attacker, this.#plan, this.#runner, { members, token })
    await this.#attack.launch(
      new Map(corrupt.map(({ instance, life }) => [instance.name, life as Life])),
    )
  }

  async stop(): Promise<void> {
    this.#stopped = true
    this.#lag.stop()
    const ends = [...this.#slots.values()].map(async ({ life }) => life?.kill())
    await Promise.allSettled([...ends, this.#attack?.stop()])
    await Promise.allSettled([this.#habitat.close(), ...this.#starting])
  }

  #track<T>(work: Promise<T>): Promise<T> {
    this.#starting.add(work)
    return work.finally(() => this.#starting.delete(work))
  }

  async #boot(slot: Slot): Promise<void> {
    const { instance } = slot
    const ended = (): boolean => this.#stopped
    if (!ended()) {
      const log = (slot.log ??= new NodeLog(instance.name, this.#runner.out))
      const incarnation = ++slot.incarnation
      const life = await this.#habitat.boot({ instance, incarnation, epochMs: this.#epochMs, log })
      Object.assign(slot, { life, pid: life.pid, paused: false })
      if (!ended()) return
      await life.kill()
    }
    throw new NodeLostError(`the run ended before ${instance.name} had started`)
  }

  /** A node that is down has no address, as its port may by now be somebody else's. */
  #introduce(): void {
    const slots = [...this.#slots.values()]
    const addresses = slots.map(({ life }) => life?.address ?? null)
    for (const slot of slots) {
      const { life } = slot
      life?.command({ type: 'peers', addresses }).catch((error: unknown) => {
        if (slot.life === life) this.#runner.fail(error)
      })
    }
  }

  #send({ instance, life }: Slot, command: LifeCommand): Promise<unknown> {
    return life?.command(command) ?? Promise.reject(new NodeLostError(`${instance.name} is down`))
  }

  #command(slot: Slot, command: NodeCommand): Promise<unknown> {
    if (command.type === 'stop') this.#lag.stop()
    if (command.type === 'start') {
      this.#lag.start()
      this.#attack?.start()
    }
    return this.#send(slot, command)
  }

  #endpointOf({ instance, life }: Slot): RemoteEndpoint {
    const address = life?.attackerAddress
    if (address === undefined) throw new ConfigError(`${instance.name} has no attacker port`)
    return { address, token: this.#secrets.attackerToken }
  }

  async #kill(slot: Slot): Promise<void> {
    const { life } = slot
    slot.life = undefined
    await this.#track(Promise.resolve(life?.kill()))
    this.#runner.record(slot.instance.name, { kind: 'gap' })
    if (!this.#stopped) this.#introduce()
  }

  async #setPaused(slot: Slot, paused: boolean): Promise<void> {
    slot.paused = paused
    await slot.life?.[paused ? 'pause' : 'resume']()
  }

  async #rejoin(slot: Slot, standing: () => readonly NodeCommand[]): Promise<void> {
    const { name, corrupt } = slot.instance
    this.#introduce()
    await this.#awaitNeighbours(slot, standing)
    if (corrupt) await this.#attack?.rejoin(name, slot.life as Life)
  }

  /** Waits until the node and its neighbours know each other, in rounds, as those may come and go. */
  async #awaitNeighbours(slot: Slot, standing: () => readonly NodeCommand[]): Promise<void> {
    const { nodes } = this.#plan.vocabulary
    const { name } = slot.instance
    const slots = [...this.#slots.values()]
    const strangers = nodes.filter((other) => other !== name)
    const untilMs = this.scheduler.now() + REJOIN_MS
    while (this.scheduler.now() < untilMs && !this.#runner.signal.aborted) {
      const cutOff = cutOffFrom(name, this.#plan, standing())
      const present = slots.filter(
        ({ life, paused, instance }) => life && !paused && !cutOff.includes(instance.name),
      )
      const absent = slots.filter((each) => !present.includes(each))
      const asked = present.map((each) => {
        const except = each === slot ? absent.map(({ instance }) => instance.name) : strangers
        return this.#send(each, { type: 'ready', except, timeoutMs: REJOIN_ROUND_MS })
      })
      const round = within(Promise.allSettled(asked), 2 * REJOIN_ROUND_MS, 'a round')
      const answers = await round.catch(() => undefined)
      if (answers?.every(({ status }) => status === 'fulfilled')) return
    }
  }
}

function listed(names: readonly string[]): string | undefined {
  return names.length === 0 ? undefined : [...new Set(names)].sort().join('+')
}
