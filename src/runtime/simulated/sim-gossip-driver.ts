import { isIP } from 'node:net'
import { toMs } from '../../base/duration.js'
import { ConfigError, TimeoutError } from '../../base/errors.js'
import { corruptLibP2PNode } from '../../corrupt/gossip/corrupt-node.js'
import { deriveKeyPair, type KeyPair } from '../../engine/keys.js'
import type { Members } from '../../engine/members.js'
import { createRandom, type Random } from '../../engine/random.js'
import { loadGossipsub } from '../../p2p/gossip/gossipsub.js'
import { startHonestNode } from '../../p2p/honest-node.js'
import type { LibP2PNode, PeerInfo } from '../../p2p/libp2p-node.js'
import { resolveSettings } from '../../p2p/settings.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { simulatedAddress, SimulatedHosts } from '../../sim/net/hosts.js'
import { sharedSignatureChecks } from '../../sim/net/signature-cache.js'
import type { LinkTiming } from '../../sim/net/wire.js'
import type { Owner } from '../../sim/time/event-queue.js'
import type { Simulation } from '../../sim/time/simulation.js'
import type { DriverFactory } from '../driver.js'
import type { NodeLife } from '../node-life.js'
import { createSimulatedDriver, timingMs } from './simulated-driver.js'
import type { Attachment, SimulatedNetwork } from './simulated-driver.js'

/** What stays the same through the lives of an instance. */
interface Site {
  readonly instance: Instance
  readonly keys: KeyPair
  readonly ip: string
  readonly timing: LinkTiming
}

interface Running {
  readonly node: LibP2PNode
  readonly life: NodeLife
  readonly owner: Owner
}

// Longer than the default back-off of a neighbour that has to do the dialling.
const REJOIN_MS = 15_000

function siteOf(instance: Instance, index: number): Site {
  const { name, settings } = instance
  const own = `10.0.${Math.floor(index / 250)}.${(index % 250) + 1}`
  const { ip = own, bandwidthBytesPerSecond: bytesPerSecond = Infinity } = settings
  if (isIP(ip) === 0) throw new ConfigError(`the ip of ${name} is no IP address: "${ip}"`)
  if (typeof bytesPerSecond !== 'number' || !(bytesPerSecond > 0)) {
    throw new ConfigError(`the bandwidth of ${name} must be above 0, not ${bytesPerSecond}`)
  }
  const latencyMs = timingMs(instance, 'linkLatency')
  const timing = { latencyMs, jitterMs: timingMs(instance, 'linkJitter'), bytesPerSecond }
  return { instance, keys: deriveKeyPair(`network/${name}`), ip, timing }
}

/** The libp2p nodes of the real runtimes, on simulated hosts. */
class GossipNetwork implements SimulatedNetwork {
  readonly stack: SimulatedNetwork['stack']
  readonly #simulation: Simulation
  readonly #members: Members
  readonly #hosts: SimulatedHosts
  readonly #random: Random
  readonly #sites: Map<string, Site>
  readonly #peers: PeerInfo[]
  readonly #running = new Map<string, Running>()

  constructor(plan: Plan, simulation: Simulation, members: Members, router: string) {
    const random = createRandom(plan.seed)
    const sites = plan.instances.map(siteOf)
    this.stack = { router }
    this.#simulation = simulation
    this.#members = members
    this.#hosts = new SimulatedHosts(simulation.queue, random.fork('links'))
    this.#random = random.fork('boots')
    this.#sites = new Map(sites.map((site) => [site.instance.name, site]))
    this.#peers = sites.map(({ instance: { name, member }, keys, ip }) => {
      return { instance: name, member, networkKey: keys.publicKey, address: simulatedAddress(ip) }
    })
    simulation.swaps.push(sharedSignatureChecks())
  }

  async attach(life: NodeLife, owner: Owner): Promise<Attachment> {
    const { plan, instance, incarnation, clock, gate, emit } = life
    const { keys, ip, timing } = this.#sites.get(instance.name) as Site
    const { network, setup } = plan
    // Routers that start together beat together, which no real network does, and gossip is slower.
    const spreadMs = incarnation === 0 ? toMs(instance.settings.overlay?.heartbeat ?? '1s') : 0
    await clock.sleep(this.#random.float() * spreadMs)
    const node = await this.#simulation.queue.pinTimers(owner, () =>
      startHonestNode({
        network,
        clock,
        gate,
        emit,
        protocol: setup.protocol,
        members: this.#members,
        self: instance.member,
        copy: instance.copy,
        privateKey: keys.privateKey,
        options: { ...instance.settings, metricsPort: undefined },
        random: life.random.fork('p2p'),
        host: this.#hosts.factory(owner, ip, timing),
      }),
    )
    this.#running.set(instance.name, { node, life, owner })
    const close = (): void => void node.stop().catch(owner.onError)
    if (!instance.corrupt) return { underlay: node, close }
    return { underlay: corruptLibP2PNode(node, { network, protocol: setup.protocol }), close }
  }

  async ready(restarted?: Instance): Promise<void> {
    if (restarted) return this.#rejoin(restarted.name)
    const nodes = [...this.#running.values()].map(({ node }) => node)
    for (const node of nodes) node.setPeers(this.#peers)
    await Promise.all(nodes.map((node) => node.ready()))
  }

  async #rejoin(name: string): Promise<void> {
    const { node } = this.#running.get(name) as Running
    const except = [...this.#running]
      .filter(([, { life, owner }]) => !owner.alive || owner.backlog || life.gate.isCut(name))
      .map(([other]) => other)
    node.setPeers(this.#peers)
    // A neighbour may have banned it, or go down meanwhile. It then starts with those it has.
    await node.ready({ except, timeout: REJOIN_MS }).catch((error: unknown) => {
      if (!(error instanceof TimeoutError)) throw error
    })
  }
}

/** The `sim-gossip` runtime: real gossipsub routers under virtual time. */
export const createSimGossipDriver: DriverFactory = async (plan, runner) => {
  const settings = new Set(plan.instances.map((instance) => instance.settings))
  const routers = [...new Set([...settings].map((each) => resolveSettings(each).router))]
  // Loading takes real time, which does not pass inside a simulation.
  await Promise.all(routers.map(loadGossipsub))
  return createSimulatedDriver(
    plan,
    runner,
    (simulation, members) => new GossipNetwork(plan, simulation, members, routers.join('+')),
  )
}
