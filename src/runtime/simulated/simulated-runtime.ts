import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promised } from '../../base/deadline.js'
import { parseOffset } from '../../base/duration.js'
import { ConfigError, TimeoutError } from '../../base/errors.js'
import type { Scheduler } from '../../engine/clock.js'
import { deriveKeyPair, type KeyPair } from '../../engine/keys.js'
import { Members } from '../../engine/members.js'
import { createRandom } from '../../engine/random.js'
import type { NodeCommand, Stack } from '../../members/command.js'
import { Incarnation } from '../../members/incarnation.js'
import type {
  HostedEnvironment,
  HostedKind,
  HostedNode,
  OpenUnderlay,
  RunningNode,
} from '../../members/kind.js'
import { kindOf } from '../../members/kinds.js'
import { timingMs } from '../../members/timing.js'
import type { PeerInfo } from '../../p2p/libp2p-node.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { unbundledStack } from '../../sim/owner/caller.js'
import { simulatedDisk } from '../../sim/disk/disk.js'
import { simulatedKeyrings } from '../../sim/keyring.js'
import type { Owner } from '../../sim/owner/owner.js'
import { Simulation } from '../../sim/simulation.js'
import { NodeClock } from '../../sim/time/node-clock.js'
import type { SimulatedOwner } from '../../sim/time/simulated-owner.js'
import type { Runner, Runtime } from '../runtime.js'
import { acrossOwners } from './attacker-endpoint.js'

/** The latest incarnation of an instance. */
interface Started {
  readonly node: RunningNode
  readonly incarnation: Incarnation
  readonly owner: Owner
}

// Longer than the default back-off of a neighbour that has to do the dialling.
const RECONNECT_MS = 15_000

export const networkKeysOf = (name: string): KeyPair => deriveKeyPair(`network/${name}`)

/** A runtime under virtual time. A subclass supplies the network below the engines. */
export abstract class SimulatedRuntime implements Runtime {
  readonly scheduler: Scheduler
  readonly members: Members
  readonly simulation: Simulation
  readonly inProcess = true
  readonly startsAtOnce = Infinity
  readonly stack: Stack = {}
  readonly #plan: Plan
  readonly #runner: Runner
  readonly #keyringOf: ReturnType<typeof simulatedKeyrings>
  readonly #disks = new Map<Instance, Uint8Array[]>()
  readonly #clocks = new Map<Instance, NodeClock>()
  readonly #started = new Map<string, Started>()
  /** Empty if no node has an address, as on direct links. Addresses outlive a restart. */
  #peers: PeerInfo[] = []
  #folder: string | undefined

  constructor(plan: Plan, runner: Runner) {
    const spawned = plan.instances.find((instance) => !kindOf(instance).hosted)
    if (spawned) {
      throw new ConfigError(
        `${spawned.name} is another program, which cannot run in simulation; use the runtime process`,
      )
    }
    this.#plan = plan
    this.#runner = runner
    this.simulation = new Simulation({
      random: createRandom(plan.seed).fork('globals'),
      onError(error) {
        if (error instanceof Error && error.stack)
          runner.noteStack('runner', unbundledStack(error.stack))
        runner.fail(error)
      },
      onStuck: (why) => runner.stuck(why),
    })
    this.scheduler = this.simulation.runner
    const firsts = plan.instances.filter(({ copy }) => copy === 0)
    this.members = new Members(
      firsts.map(({ member: name, role, ejected }) => {
        return { name, role, ejected, publicKey: deriveKeyPair(name).publicKey }
      }),
    )
    this.#keyringOf = simulatedKeyrings(firsts.map(({ member }) => deriveKeyPair(member)))
  }

  protected abstract openUnderlay(incarnation: Incarnation, owner: Owner): Promise<OpenUnderlay>

  async start(instance: Instance, number: number): Promise<RunningNode> {
    const { simulation } = this
    const { name, member, settings } = instance
    const owner = simulation.createOwner({
      name,
      incarnation: number,
      onError: (error) => incarnation.fail(error),
      clock: this.#clockOf(instance),
      isolated: instance.app !== undefined,
    })
    const incarnation: Incarnation = new Incarnation({
      plan: this.#plan,
      instance,
      number,
      scheduler: owner,
      owners: { node: owner, runner: simulation.runner },
      emit: (event) => this.#runner.record(name, event),
      noteStack: (stack) => this.#runner.noteStack(name, stack),
    })
    const batches = this.#disks.get(instance) ?? []
    this.#disks.set(instance, batches)
    const environment: HostedEnvironment = {
      incarnation,
      simulation,
      members: this.members,
      failRun: (error, diagnostics) =>
        incarnation.asRunner(() => this.#runner.fail(error, diagnostics)),
      keyring: this.#keyringOf(deriveKeyPair(member)),
      networkKey: () => networkKeysOf(name).privateKey,
      disk: simulatedDisk(batches, incarnation.clock, timingMs(settings, 'storageLatency')),
      dataDir: () => this.#dataDir(name),
      openUnderlay: () => this.openUnderlay(incarnation, owner),
    }
    const hosted = await owner.run(() => (kindOf(instance) as HostedKind).start(environment))
    const node = this.#running(hosted, owner)
    this.#started.set(name, { node, incarnation, owner })
    return node
  }

  async connect(): Promise<void> {
    const nodes = [...this.#started.values()].map(({ node }) => node)
    if (nodes.every(({ address }) => address === undefined)) return
    this.#peers = this.#plan.instances.map(({ name, member }) => {
      const address = this.#started.get(name)?.node.address
      return { instance: name, member, networkKey: networkKeysOf(name).publicKey, address }
    })
    await Promise.all([
      ...nodes.map((node) => node.command({ type: 'peers', peers: this.#peers })),
      ...nodes.map((node) => node.command({ type: 'ready', except: [] })),
    ])
  }

  async reconnect(name: string): Promise<void> {
    if (this.#peers.length === 0) return
    const { node } = this.#started.get(name) as Started
    const except = [...this.#started]
      .filter(
        ([, { incarnation, owner }]) =>
          !owner.alive || owner.backlog || incarnation.gate.isCut(name),
      )
      .map(([other]) => other)
    // A neighbour may have banned it, or go down meanwhile. It then starts with those it has.
    await Promise.all([
      node.command({ type: 'peers', peers: this.#peers }),
      node.command({ type: 'ready', except, timeoutMs: RECONNECT_MS }),
    ]).catch((error: unknown) => {
      if (!(error instanceof TimeoutError)) throw error
    })
  }

  stop(): Promise<void> {
    this.simulation.close()
    if (this.#folder !== undefined) rmSync(this.#folder, { recursive: true, force: true })
    return Promise.resolve()
  }

  #clockOf(instance: Instance): NodeClock {
    const { clockOffset = 0, clockDrift } = instance.settings
    const clock = this.#clocks.get(instance) ?? new NodeClock(parseOffset(clockOffset), clockDrift)
    this.#clocks.set(instance, clock)
    return clock
  }

  /** With `start`, these are the only ways into a node's code, and each enters it as its owner. */
  #running(hosted: HostedNode, owner: SimulatedOwner): RunningNode {
    const { queue, runner } = this.simulation
    return {
      pid: null,
      address: hosted.address,
      attackerEndpoint:
        hosted.attackerEndpoint && acrossOwners(hosted.attackerEndpoint, owner, runner),
      command(command: NodeCommand) {
        if (command.type === 'clock') owner.clock.shiftMs = command.offsetMs
        return promised(() => owner.run(() => hosted.command(command)))
      },
      kill(options) {
        owner.alive = false
        return owner.run(() => hosted.kill(options))
      },
      pause: () => promised(() => queue.pause(owner)),
      resume: () => promised(() => queue.resume(owner)),
    }
  }

  #dataDir(name: string): string {
    const folder = join((this.#folder ??= mkdtempSync(join(tmpdir(), 'turncoat-data-'))), name)
    mkdirSync(folder, { recursive: true })
    return folder
  }
}
