import { isIP } from 'node:net'
import { isUnwatched } from '../../attacker/gossip/unwatched.js'
import { amended } from '../../base/amended.js'
import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { corruptLibP2PNode } from '../../corrupt/gossip/corrupt-node.js'
import { createRandom, type Random } from '../../engine/random.js'
import type { Stack } from '../../members/command.js'
import type { Incarnation } from '../../members/incarnation.js'
import type { OpenUnderlay } from '../../members/kind.js'
import { linkTimingOf } from '../../members/timing.js'
import { FingerprintTable } from '../../p2p/gossip/fingerprint-table.js'
import { loadGossipsub } from '../../p2p/gossip/gossipsub.js'
import { startHonestNode } from '../../p2p/honest-node.js'
import { resolveSettings } from '../../p2p/settings.js'
import { HostTap } from '../../p2p/tap/host-tap.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { SimulatedHosts } from '../../sim/net/hosts.js'
import { sharedSignatureChecks } from '../../sim/net/signature-cache.js'
import type { LinkTiming } from '../../sim/net/wire.js'
import type { Owner } from '../../sim/owner/owner.js'
import type { Runner, RuntimeFactory } from '../runtime.js'
import { networkKeysOf, SimulatedRuntime } from './simulated-runtime.js'

/** A router copies each message to check its signature, which soon uses up Node's pool of 8 KiB. */
const POOL_BYTES = 64 * 1024

/** Where an instance is on the simulated network, through all its incarnations. */
interface Site {
  readonly ip: string
  readonly timing: LinkTiming
}

function siteOf({ name, settings }: Instance, index: number): Site {
  const own = `10.0.${Math.floor(index / 250)}.${(index % 250) + 1}`
  const { ip = own, bandwidthBytesPerSecond: bytesPerSecond = Infinity } = settings
  if (isIP(ip) === 0) throw new ConfigError(`the ip of ${name} is no IP address: "${ip}"`)
  if (typeof bytesPerSecond !== 'number' || !(bytesPerSecond > 0)) {
    throw new ConfigError(`the bandwidth of ${name} must be above 0, not ${bytesPerSecond}`)
  }
  return { ip, timing: linkTimingOf(settings) }
}

/** A rule or a script could kill a node while a message is with the attacker, which the trace shows. */
function skipsAttacker({ setup, rules }: Plan): boolean {
  return isUnwatched(setup.attacker, setup.protocol) && rules.length === 0 && !setup.script
}

/** The `sim-gossip` runtime: the libp2p nodes of the real runtimes, on simulated hosts. */
class GossipRuntime extends SimulatedRuntime {
  override readonly stack: Stack
  readonly #hosts: SimulatedHosts
  readonly #random: Random
  readonly #fingerprints = new FingerprintTable()
  readonly #sites: Map<Instance, Site>

  constructor(plan: Plan, runner: Runner, router: string) {
    super(plan, runner)
    const random = createRandom(plan.seed)
    this.stack = { router }
    this.#hosts = new SimulatedHosts(this.simulation.queue, random.fork('links'))
    this.#random = random.fork('boots')
    this.#sites = new Map(plan.instances.map((each, index) => [each, siteOf(each, index)]))
    this.simulation.swaps.push(sharedSignatureChecks(), [Buffer, 'poolSize', POOL_BYTES])
  }

  protected async openUnderlay(incarnation: Incarnation, owner: Owner): Promise<OpenUnderlay> {
    const { plan, instance, number, clock, gate, emit, random } = incarnation
    const { ip, timing } = this.#sites.get(instance) as Site
    const wire = { network: plan.network, protocol: plan.setup.protocol }
    // Routers that start together beat together, which no real network does, and gossip is slower.
    const spreadMs = number === 0 ? toMs(instance.settings.overlay?.heartbeat ?? '1s') : 0
    await clock.sleep(this.#random.float() * spreadMs)
    const host = this.#hosts.factory(owner, ip, timing)
    const tap = instance.corrupt ? new HostTap({ emit, host }) : undefined
    const node = await startHonestNode({
      network: wire.network,
      protocol: wire.protocol,
      clock,
      gate,
      emit,
      members: this.members,
      self: instance.member,
      copy: instance.copy,
      privateKey: networkKeysOf(instance.name).privateKey,
      options: amended(instance.settings, { metricsPort: undefined }),
      random: random.fork('p2p'),
      host: tap?.host ?? host,
      fingerprints: this.#fingerprints,
    })
    // Not awaited, as a dead node's timers never fire.
    const close = (): Promise<void> => Promise.resolve(void node.stop().catch(owner.onError))
    return { underlay: tap ? corruptLibP2PNode(node, wire, tap, skipsAttacker(plan)) : node, close }
  }
}

export const createGossipRuntime: RuntimeFactory = async (plan, runner) => {
  const settings = new Set(plan.instances.map((instance) => instance.settings))
  const routers = [...new Set([...settings].map((each) => resolveSettings(each).router))]
  // Loading takes real time, which does not pass inside a simulation.
  await Promise.all(routers.map(loadGossipsub))
  return new GossipRuntime(plan, runner, routers.join('+'))
}
