import { deriveKeyPair, type KeyPair } from '../../engine/keys.js'
import { peerIdOf } from '../../p2p/names.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { AppPeer } from './context.js'

/** One instance of an application. */
export interface RosterEntry extends AppPeer {
  readonly instance: Instance
  readonly keys: KeyPair
  /** Its `address`, without the peer id. */
  readonly listenAddress: string
  /** Where its dials come from: another port of its host, at which nothing listens. */
  readonly sourceAddress: string
}

const PORT = 4001
const SOURCE_PORT_OFFSET = 30_000
const DIRECT = /^(\/ip[46]\/[^/]+\/tcp\/\d+)(?:\/p2p\/[^/]+)?$/

/**
 * Only Turncoat's transport can reach these addresses. libp2p takes them for public, which kad-dht
 * insists on, and yet they are multicast addresses, to which no real TCP stack will connect.
 */
function listenAddressOf({ settings: { ip } }: Instance, index: number): string {
  if (ip === undefined) return `/ip4/239.${index % 256}.${index >> 8}.1/tcp/${PORT}`
  return `/ip${ip.includes(':') ? 6 : 4}/${ip}/tcp/${PORT + index}`
}

/**
 * The applications of a plan. Keys and addresses follow from names and order alone, so a DHT has
 * one layout on every runtime, and twins share a peer id.
 */
export class Roster {
  readonly all: readonly RosterEntry[]
  readonly instances: readonly string[]
  readonly #byName: ReadonlyMap<string, RosterEntry>
  readonly #byAddress: ReadonlyMap<string, RosterEntry>
  readonly #bySource: ReadonlyMap<string, RosterEntry>
  readonly #byPeerId: ReadonlyMap<string, RosterEntry>

  constructor(plan: Plan) {
    const instances = plan.instances.filter(({ app }) => app !== undefined)
    this.all = instances.map((instance, index) => {
      const keys = deriveKeyPair(`application/${instance.member}`)
      const peerId = peerIdOf(keys.publicKey)
      const listenAddress = listenAddressOf(instance, index)
      const address = `${listenAddress}/p2p/${peerId}`
      const sourceAddress = listenAddress.replace(/\d+$/, (port) => `${+port + SOURCE_PORT_OFFSET}`)
      return { name: instance.name, instance, keys, peerId, listenAddress, sourceAddress, address }
    })
    this.instances = this.all.map(({ name }) => name)
    this.#byName = new Map(this.all.map((entry) => [entry.name, entry]))
    this.#byAddress = new Map(this.all.map((entry) => [entry.listenAddress, entry]))
    this.#bySource = new Map(this.all.map((entry) => [entry.sourceAddress, entry]))
    this.#byPeerId = new Map(this.all.toReversed().map((entry) => [entry.peerId, entry]))
  }

  find(name: string): RosterEntry | undefined {
    return this.#byName.get(name)
  }

  /** Like `find`, for a name that is known to be an application's. */
  get(name: string): RosterEntry {
    return this.find(name) as RosterEntry
  }

  /** Who listens at a multiaddr. */
  at(address: string): RosterEntry | undefined {
    return this.#byAddress.get(DIRECT.exec(address)?.[1] ?? '')
  }

  /** Whose dials come from a multiaddr. */
  from(address: string): RosterEntry | undefined {
    return this.#bySource.get(DIRECT.exec(address)?.[1] ?? '')
  }

  /** Whether a multiaddr leads through a relay that is a member. */
  isRelayed(address: string): boolean {
    const [relay = '', rest] = address.split('/p2p-circuit')
    return rest !== undefined && (relay === '' || this.at(relay) !== undefined)
  }

  /** The instance with a peer id. The address of a connection tells twins apart. */
  nameOf(peerId: string, remoteAddress: string): string | undefined {
    const first = this.#byPeerId.get(peerId)
    const found = first?.instance.twinned
      ? (this.at(remoteAddress) ?? this.from(remoteAddress))
      : undefined
    return (found?.peerId === peerId ? found : first)?.name
  }
}

const rosters = new WeakMap<Plan, Roster>()

export function rosterOf(plan: Plan): Roster {
  const roster = rosters.get(plan) ?? new Roster(plan)
  rosters.set(plan, roster)
  return roster
}
