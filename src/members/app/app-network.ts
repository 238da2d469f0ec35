import { COPIES_MAX, instanceName } from '../../engine/members.js'
import type { Storage } from '../../engine/storage.js'
import type { NodeRules } from '../../faults/node-rules.js'
import { DialError } from '../../p2p/errors.js'
import type { PeerInfo } from '../../p2p/libp2p-node.js'
import { StreamTap } from '../../p2p/tap/stream-tap.js'
import type { HostedEnvironment } from '../kind.js'
import { timingMs } from '../timing.js'
import type { AppLibp2pOptions } from './context.js'
import { Dialer } from './dialer.js'
import { Confinement } from './libp2p/confinement.js'
import { libp2pOptions } from './libp2p/options.js'
import type { AppTransport } from './libp2p/transport.js'
import { LinkFaults } from './net/link-faults.js'
import { Sockets } from './net/sockets.js'
import { openTcp, type Tcp } from './net/tcp.js'
import { rosterOf, type Roster, type RosterEntry } from './roster.js'
import { SpawnedPeers } from './spawned-peers.js'

/** New connections have done their opening exchanges once they are quiet for this long. */
const QUIET_MS = 200
const SETTLING_MS_MAX = 3000

/** Everything between one incarnation of an application and its peers. */
export class AppNetwork {
  readonly tap: StreamTap
  readonly dialer: Dialer
  readonly spawned: SpawnedPeers
  readonly #environment: HostedEnvironment
  readonly #roster: Roster
  readonly #self: RosterEntry
  readonly #faults: LinkFaults
  readonly #sockets: Sockets
  readonly #confinement: Confinement
  readonly #disallowed = new Set<string>()
  #realAddresses = new Map<string, string | undefined>()
  #tcp: Tcp | undefined
  #transport: AppTransport | undefined

  constructor(environment: HostedEnvironment, rules: NodeRules) {
    const { incarnation, failRun } = environment
    const { plan, instance, clock, random, emit } = incarnation
    const roster = (this.#roster = rosterOf(plan))
    const spawned = (this.spawned = new SpawnedPeers(plan))
    const faults = new LinkFaults({
      self: instance.name,
      rules,
      clock,
      emit,
      random: random.fork('links'),
      isSlowedByKernel: (peer) => spawned.get(peer)?.isProgram === true,
    })
    faults.onChange(() => this.#sockets.prune())
    this.#faults = faults
    this.#environment = environment
    this.#self = roster.get(instance.name)
    this.#confinement = new Confinement({ self: this.#self, roster, spawned, emit, failRun })
    this.#sockets = new Sockets({
      faults,
      clock,
      connect: (to, signal) => (this.#tcp as Tcp).connect(to, signal),
      admits: (peer) => this.#admits(peer),
    })
    this.tap = new StreamTap({
      emit,
      nameOf: (peerId, address) => roster.nameOf(peerId, address) ?? spawned.nameOf(peerId),
      protocols: plan.setup.streams,
      corrupt: instance.corrupt,
      onError: failRun,
    })
    this.dialer = new Dialer({
      incarnation,
      roster,
      spawned,
      faults,
      isConnected: (peer) => this.tap.connections(peer).length > 0,
      dial: (peer) => this.dial(peer),
    })
  }

  /** On real sockets, the multiaddr that it listens on. */
  get address(): string | undefined {
    return this.#tcp?.address
  }

  /** Opens its port. From here on, the node's code reaches nothing else. */
  async open(): Promise<void> {
    this.#tcp = await openTcp({
      environment: this.#environment,
      accept: (socket, from) => this.#sockets.accept(socket, from),
      addressOf: (instance) => this.#realAddresses.get(instance),
    })
    this.#environment.incarnation.owner.reach = this.#confinement.reach
  }

  options(storage: Storage): AppLibp2pOptions {
    return libp2pOptions({
      storage,
      self: this.#self,
      roster: this.#roster,
      spawned: this.spawned,
      sockets: this.#sockets,
      confinement: this.#confinement,
      simulated: this.#environment.simulation !== undefined,
      onNode: (components, transport) => {
        this.#transport = transport
        this.tap.install(components)
      },
    })
  }

  /** Connects an application that has started to its neighbours, and lets them get acquainted. */
  async join(): Promise<void> {
    const { clock, instance } = this.#environment.incarnation
    this.#confinement.started(this.#sockets.isListening)
    this.#sockets.openDoors()
    await this.dialer.start()
    const quietMs = QUIET_MS + 2 * timingMs(instance.settings, 'linkLatency')
    const lastMs = clock.now() + SETTLING_MS_MAX
    const dueMs = (): number => Math.min(lastMs, this.#sockets.lastTrafficMs + quietMs)
    while (clock.now() < dueMs()) await clock.sleep(Math.ceil(dueMs() - clock.now()))
  }

  /** Has the application's libp2p dial an instance. */
  async dial(peer: string): Promise<void> {
    const app = this.#roster.find(peer)
    const address = (app ?? this.spawned.get(peer))?.address
    if (!this.#transport) throw new DialError(`${this.#self.name} has not started`)
    if (address === undefined) throw new DialError(`${peer} is no libp2p peer of an application`)
    // libp2p would take a connection with one twin for a connection with the other.
    await this.#transport.connect(address, app?.instance.twinned === true)
  }

  setPeers(peers: readonly PeerInfo[]): void {
    const before = this.#realAddresses
    this.#realAddresses = new Map(peers.map(({ instance, address }) => [instance, address]))
    this.spawned.update(peers)
    this.#faults.setUnpowered(peers.flatMap((peer) => (peer.unpowered ? peer.instance : [])))
    // An application dials its neighbours when it is back. Another program has to be dialled.
    for (const { name } of this.spawned.all) {
      if (this.#realAddresses.get(name) !== before.get(name)) this.dialer.redial(name)
    }
  }

  setDisallowed(member: string, disallowed: boolean): void {
    if (disallowed) this.#disallowed.add(member)
    else this.#disallowed.delete(member)
    this.#sockets.prune()
    if (disallowed) return
    for (let copy = 0; copy < COPIES_MAX; copy++) this.dialer.redial(instanceName(member, copy))
  }

  close(silent: boolean): void {
    this.tap.stop()
    this.#tcp?.stop(silent)
  }

  #admits(peer: string): boolean {
    const { plan } = this.#environment.incarnation
    const instance =
      this.#roster.find(peer)?.instance ?? plan.instances.find(({ name }) => name === peer)
    const { member = peer, ejected, external } = instance ?? {}
    // An external member would not hold back what it receives, so a partition resets its connections.
    if (external && this.#faults.stopsDial(peer)) return false
    return !ejected && !this.#disallowed.has(member)
  }
}
