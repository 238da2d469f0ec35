import type { PeerInfo, Transport } from '@libp2p/interface'
import { ConfigError } from '../../../base/errors.js'
import type { EventSink } from '../../../codec/event.js'
import { DialError } from '../../../p2p/errors.js'
import type { Target } from '../../../sim/owner/owner.js'
import type { Roster, RosterEntry } from '../roster.js'
import type { SpawnedPeers } from '../spawned-peers.js'
import type { Components } from './components.js'

export interface ConfinementInit {
  readonly self: RosterEntry
  readonly roster: Roster
  readonly spawned: SpawnedPeers
  readonly emit: EventSink
  /** Ends the run as an error. The application may well swallow the one that is thrown at it. */
  readonly failRun: (error: Error) => void
}

const SPREAD_LAST = "spread Turncoat's options in last: createLibp2p({ ...own, ...libp2p })"
const RELAY_TRANSPORT = '@libp2p/circuit-relay-v2-transport'
const SSDP_PORT = 1900
const MDNS_PORT = 5353

/** Modules whose only job is to talk to the world outside. */
const OUTGOING_MODULES: Readonly<Record<string, string>> = {
  '@libp2p/mdns': 'mDNS',
  '@libp2p/upnp-nat': 'UPnP',
  '@libp2p/auto-tls': 'AutoTLS',
}

const tagOf = (module: unknown): string => String(Reflect.get(Object(module), Symbol.toStringTag))

/** The option of `createLibp2p` that a component came from. */
function optionOf(component: string): string {
  if (component.startsWith('peer-discovery-')) return 'peerDiscovery'
  return `services.${component}`
}

function adviceFor({ kind, port }: Target): string {
  if (kind === 'listen') return `remove its own "transports" and any server, and ${SPREAD_LAST}`
  if (kind === 'udp') {
    const mdns = 'mDNS from "peerDiscovery"'
    const upnp = 'UPnP from "services"'
    if (port === MDNS_PORT || port === SSDP_PORT)
      return `remove ${port === MDNS_PORT ? mdns : upnp}`
    return `remove ${mdns}, ${upnp}, and its own "transports"`
  }
  if (kind === 'process' || kind === 'worker') return 'leave that out under test'
  return (
    `remove its own "dns" and "transports", and delegated routers and gateways from "services", ` +
    `"contentRouters" and "peerRouters", and from Helia's "routers" and "blockBrokers"`
  )
}

const ATTEMPTS: Record<Target['kind'], string> = {
  connect: 'connect to',
  listen: 'listen on',
  udp: 'use UDP at',
  dns: 'look up',
  process: 'run',
  worker: 'start a thread from',
}

/** Keeps one application inside the test, and says which option to change when it tries to leave. */
export class Confinement {
  readonly #init: ConfinementInit
  #started = false
  #inspected = false

  constructor(init: ConfinementInit) {
    this.#init = init
  }

  /** Refuses a socket, lookup or process that the application's code asks Node for. */
  readonly reach = (target: Target): never => {
    const { kind, host = 'any address', port } = target
    const where = port === undefined ? host : `${host}:${port}`
    throw this.#refuse(`tried to ${ATTEMPTS[kind]} ${where}, outside the test`, adviceFor(target))
  }

  refuseDial(address: string): Error {
    const advice = address.includes('/p2p-circuit')
      ? 'remove that relay from "addresses.listen"'
      : 'remove it from the bootstrap list in "peerDiscovery", the relays in "addresses.listen", or the code that dials it; own "transports" do not reach it either'
    return this.#refuseAddress(address, `dialled ${address}, which is no member's address`, advice)
  }

  refuseLookup(domain: string): Error {
    const advice = 'remove that name from "peerDiscovery", "addresses" or the code that dials it'
    return this.#refuseAddress(domain, `looked up ${domain} in DNS, outside the test`, advice)
  }

  /** Checks a libp2p node that is about to start. */
  inspect(components: Components, ours: Transport): void {
    const { self, roster } = this.#init
    if (components.peerId.toString() !== self.peerId) {
      const what = 'does not use the "privateKey" that it was given'
      throw this.#refuse(what, `use libp2p 2 or 3, and ${SPREAD_LAST}`)
    }
    const listen = components.addressManager.getListenAddrs().map(String)
    const outside = listen.find((each) => roster.at(each) !== self && !roster.isRelayed(each))
    if (outside?.includes('/p2p-circuit')) throw this.refuseDial(outside)
    if (outside !== undefined || !listen.includes(self.listenAddress)) {
      const instead = outside === undefined ? '' : `, but on ${outside}`
      throw this.#refuse(`does not listen on the "addresses" it was given${instead}`, SPREAD_LAST)
    }
    if (components.upgrader.getConnectionEncrypters?.().size === 0) {
      throw this.#refuse('has no "connectionEncrypters"', 'those and "streamMuxers" stay its own')
    }
    this.#checkModules(components)
    for (const transport of components.transportManager.getTransports()) {
      // A relayed connection travels over one of ours.
      if (transport === ours || tagOf(transport) === RELAY_TRANSPORT) continue
      transport.dialFilter = transport.listenFilter = () => []
    }
    this.#inspected = true
  }

  /** Checks an application whose start function has returned. */
  started(listening: boolean): void {
    this.#started = true
    if (listening) return
    if (this.#inspected) throw this.#refuse('has no libp2p node that listens', 'leave it running')
    const what = 'did not start a libp2p node with the "transports" that it was given'
    throw this.#refuse(what, `${SPREAD_LAST}, and await that`)
  }

  /** Names them all at once, as Helia's defaults have several. */
  #checkModules({ components }: Components): void {
    const found = Object.entries(components).flatMap(([name, module]) => {
      const what = this.#wayOut(module)
      return what === undefined ? [] : [{ what, option: `"${optionOf(name)}"` }]
    })
    if (found.length === 0) return
    const options = [...new Set(found.map(({ option }) => option))].join(' and ')
    const advice = `remove ${found.length === 1 ? 'it' : 'them'} from ${options}`
    throw this.#refuse(found.map(({ what }) => what).join(', and '), advice)
  }

  /** How a service or a means of discovery reaches outside the test, if it does. */
  #wayOut(module: unknown): string | undefined {
    const what = OUTGOING_MODULES[tagOf(module)]
    if (what) return `uses ${what}, which reaches outside the test`
    if (tagOf(module) !== '@libp2p/bootstrap') return undefined
    const { list = [] } = module as { list?: PeerInfo[] }
    const addresses = list.flatMap(({ multiaddrs }) => multiaddrs.map(String))
    const { roster, spawned } = this.#init
    const outside = addresses.find((address) => !roster.at(address) && !spawned.at(address))
    return outside && `has ${outside} in its bootstrap list, outside the test`
  }

  /** A corrupt peer can hand out any address. Trying one is then no mistake of the user's. */
  #refuseAddress(address: string, what: string, advice: string): Error {
    const { roster, emit } = this.#init
    if (!this.#started || !roster.all.some(({ instance }) => instance.corrupt)) {
      return this.#refuse(what, advice)
    }
    emit({ kind: 'drop', label: 'outside-address', data: address })
    return new DialError(`${address} cannot be reached`)
  }

  #refuse(what: string, advice: string): Error {
    const error = new ConfigError(`the application of ${this.#init.self.name} ${what}; ${advice}`)
    this.#init.failRun(error)
    return error
  }
}
