import { toMs } from '../../base/duration.js'
import { ConfigError, errorText } from '../../base/errors.js'
import { deriveKeyPair } from '../../engine/keys.js'
import { Members } from '../../engine/members.js'
import { createRandom } from '../../engine/random.js'
import { NodeHost, type NodeHostInit } from '../../members/engine/node-host.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { simulatedDisk } from '../../sim/disk/disk.js'
import { simulatedKeyrings } from '../../sim/keyring.js'
import { TIMING_DEFAULTS } from '../../sim/net/timing.js'
import { Owner } from '../../sim/time/event-queue.js'
import { Simulation } from '../../sim/time/simulation.js'
import type { Driver, NodeCommand, NodeHandle, Runner } from '../driver.js'
import { NodeLife } from '../node-life.js'

/** One life's connection to the simulated network. */
export interface Attachment extends Pick<NodeHostInit, 'underlay'> {
  /** Called when the life ends. */
  close?(): void
}

/** What differs between the simulated runtimes: the network below the nodes. */
export interface SimulatedNetwork {
  readonly stack?: Driver['stack']
  attach(life: NodeLife, owner: Owner): Attachment | Promise<Attachment>
  /** Called once all nodes have joined their channels, or one has after a restart. */
  ready?(restarted?: Instance): Promise<void>
}

/** A duration among an instance's settings, or its default, in milliseconds. */
export function timingMs({ settings }: Instance, key: keyof typeof TIMING_DEFAULTS): number {
  return toMs(settings[key] ?? TIMING_DEFAULTS[key])
}

interface Shared extends Pick<NodeHostInit, 'members'> {
  readonly plan: Plan
  readonly runner: Runner
  readonly simulation: Simulation
  readonly network: SimulatedNetwork
  readonly keyringOf: ReturnType<typeof simulatedKeyrings>
}

interface Booted {
  readonly host: NodeHost
  readonly owner: Owner
  readonly attachment: Attachment
}

class SimulatedNode implements NodeHandle {
  readonly pid = null
  readonly #instance: Instance
  readonly #shared: Shared
  readonly #batches: Uint8Array[] = []
  #incarnation = -1
  #booted!: Booted

  constructor(instance: Instance, shared: Shared) {
    this.#instance = instance
    this.#shared = shared
  }

  async boot(): Promise<void> {
    const { plan, runner, simulation, network, members, keyringOf } = this.#shared
    const { queue } = simulation
    const instance = this.#instance
    const owner = new Owner(instance.name, (error) => life.fail(error))
    const life: NodeLife = new NodeLife({
      plan,
      instance,
      incarnation: ++this.#incarnation,
      scheduler: queue.schedulerFor(owner),
      // A node emits an event before it calls its engine, which says whose code runs next.
      emit: (event) => {
        runner.record(instance.name, event)
        queue.current = owner
      },
      noteStack: (stack) => runner.noteStack(instance.name, stack),
    })
    queue.current = owner
    const attachment = await network.attach(life, owner)
    queue.current = owner
    const host = new NodeHost(life, {
      members,
      keyring: keyringOf(deriveKeyPair(instance.member)),
      disk: simulatedDisk(this.#batches, life.clock, timingMs(instance, 'storageLatency')),
      underlay: attachment.underlay,
      processingLatencyMs: timingMs(instance, 'processingLatency'),
    })
    this.#booted = { host, owner, attachment }
  }

  attackerEndpoint(): ReturnType<NodeHandle['attackerEndpoint']> {
    const { corrupt } = this.#booted.host
    if (!corrupt) throw new ConfigError(`${this.#instance.name} is not corrupt`)
    return { direct: corrupt }
  }

  command(command: NodeCommand): Promise<unknown> {
    const { queue } = this.#shared.simulation
    const caller = queue.current
    queue.current = this.#booted.owner
    const answer = new Promise((resolve) => resolve(this.#booted.host.handle(command)))
    // An engine's start may go on in promises, and its timers are still its own.
    if (command.type !== 'start') queue.current = caller
    return answer
  }

  async kill(): Promise<void> {
    const { host, owner, attachment } = this.#booted
    owner.alive = false
    host.halt()
    attachment.close?.()
    await host.corrupt?.stop()
  }

  restart(): Promise<void> {
    return this.boot()
  }

  async rejoin(): Promise<void> {
    await this.#shared.network.ready?.(this.#instance)
  }

  pause(): Promise<void> {
    this.#shared.simulation.queue.pause(this.#booted.owner)
    return Promise.resolve()
  }

  resume(): Promise<void> {
    this.#shared.simulation.queue.resume(this.#booted.owner)
    return Promise.resolve()
  }
}

/** A driver under virtual time, over whichever simulated network `createNetwork` makes. */
export function createSimulatedDriver(
  plan: Plan,
  runner: Runner,
  createNetwork: (simulation: Simulation, members: Members) => SimulatedNetwork,
): Driver {
  const external = plan.instances.find((instance) => instance.external)
  if (external) {
    throw new ConfigError(`${external.name} is another program, which cannot run in simulation`)
  }
  const simulation = new Simulation({
    random: createRandom(plan.seed).fork('globals'),
    onError(error) {
      if (error instanceof Error && error.stack) runner.noteStack('runner', error.stack)
      runner.record('runner', { kind: 'error', data: errorText(error) })
    },
    onStuck: (why) => runner.stuck(why),
  })
  const firsts = plan.instances.filter(({ copy }) => copy === 0)
  const members = new Members(
    firsts.map(({ member: name, role, ejected }) => {
      return { name, role, ejected, publicKey: deriveKeyPair(name).publicKey }
    }),
  )
  const keyringOf = simulatedKeyrings(firsts.map(({ member }) => deriveKeyPair(member)))
  const network = createNetwork(simulation, members)
  const shared = { plan, runner, simulation, network, members, keyringOf }
  const nodes = new Map(plan.instances.map((each) => [each.name, new SimulatedNode(each, shared)]))

  return {
    scheduler: simulation.queue.schedulerFor(simulation.runner),
    members,
    inProcess: true,
    simulation,
    stack: network.stack,
    async launch() {
      await Promise.all([...nodes.values()].map((node) => node.boot()))
      await network.ready?.()
    },
    node: (name) => nodes.get(name) as NodeHandle,
    stop: () => Promise.resolve(),
  }
}
