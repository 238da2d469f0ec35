import type { ConnectionListener } from '../../engine/peers.js'
import type { Context } from '../context.js'
import { DialError } from '../errors.js'
import type { Host, HostConnection } from '../host/host.js'
import type { Topology } from '../options.js'
import type { Tap } from '../tap/tap.js'
import { Dialer } from './dialer.js'
import { Gater } from './gater.js'
import { NO_PEERS, type Peer, type PeerTable } from './peer-table.js'
import { checkTopology, isDirected, neighboursOf, type Neighbours } from './topology.js'

interface Contact {
  readonly peer: Peer
  /** Oldest first. There are two when both ends dialled at once, or one end has restarted. */
  readonly connections: HostConnection[]
  readonly sinceMs: number
  /** Whether it was opened, or carried a unicast, since the last update. */
  used: boolean
}

// A peer that accepts and then hangs up must not be dialled again at full speed.
const STABLE_AFTER_MS = 5000

/** Keeps a node connected to its topology, and to nobody whom the gater refuses. */
export class PeerManager {
  readonly gater: Gater
  /** Whether unicasts to a peer are still on their way, however slowly. */
  isSending: (instance: string) => boolean = () => false
  readonly #context: Context
  readonly #tap: Tap
  readonly #dialer: Dialer
  readonly #contacts = new Map<string, Contact>()
  readonly #pinned = new Set<string>()
  readonly #listeners: ConnectionListener[] = []
  #topology: Topology
  #neighbours: Neighbours = new Map()
  #progressed = true
  #stopped = false

  constructor(context: Context, tap: Tap, host: () => Host) {
    this.#context = context
    this.#tap = tap
    this.#topology = context.options.topology ?? 'full-mesh'
    this.gater = new Gater(context)
    this.#dialer = new Dialer(context, {
      dial: ({ peerId, address = '' }) => host().dial(peerId, address),
      isNeeded: (instance) => this.#isMissing(instance),
    })
  }

  /** The instances that this node keeps a gossip link with, if they can be reached. */
  wanted(): Peer[] {
    if (this.gater.outcast) return []
    const wanted: Peer[] = []
    const add = (instance: string): void => {
      const peer = this.#context.peers.find(instance)
      if (peer && this.gater.permitsLink(peer)) wanted.push(peer)
    }
    for (const instance of this.#neighbours.keys()) add(instance)
    for (const instance of this.#pinned) if (!this.#neighbours.has(instance)) add(instance)
    return wanted
  }

  /** Whether `wanted` lists the instance. */
  isWanted(instance: string): boolean {
    const peer = this.#context.peers.find(instance)
    return !!peer && !this.gater.outcast && this.#wants(instance) && this.gater.permitsLink(peer)
  }

  connectionTo(instance: string): HostConnection | undefined {
    return this.#contacts.get(instance)?.connections.at(-1)
  }

  connectedPeers(): string[] {
    return [...this.#contacts.keys()]
  }

  watch(listener: ConnectionListener): void {
    const others: ConnectionListener = (member, connected) => {
      if (member !== this.#context.self.member) listener(member, connected)
    }
    for (const { peer } of this.#contacts.values()) others(peer.member, true)
    this.#listeners.push(others)
  }

  lastDialError(instance: string): string | undefined {
    return this.#dialer.lastError(instance)
  }

  setPeers(table: PeerTable): void {
    const { peers: before, self, network, clock, settings } = this.#context
    table.get(self.instance)
    this.#neighbours = neighboursOf(self.instance, this.#topology, table, network.id)
    this.#context.peers = table
    // A new table is a sign that somebody has restarted, perhaps at the same address.
    for (const instance of [...this.#neighbours.keys(), ...this.#pinned])
      this.#dialer.forget(instance)
    for (const [instance, { peer }] of this.#contacts) {
      if (table.find(instance)?.peerId !== peer.peerId) this.#close(instance)
    }
    if (before === NO_PEERS) clock.every(settings.updateIntervalMs, () => this.#update())
    this.#maintainAll(false)
  }

  setTopology(topology: Topology): void {
    const { peers, self, network } = this.#context
    if (peers === NO_PEERS) checkTopology(topology)
    else this.#neighbours = neighboursOf(self.instance, topology, peers, network.id)
    this.#topology = topology
    this.#maintainAll(false)
  }

  setBanned(member: string, banned: boolean): void {
    if (banned) this.gater.banned.add(member)
    else this.gater.banned.delete(member)
    for (const { instance } of this.#context.peers.ofMember(member)) {
      this.#dialer.forget(instance)
      if (banned) this.#close(instance)
      else this.#maintain(instance, true)
    }
    this.#context.waits.changed()
  }

  async pin(instance: string): Promise<void> {
    const peer = this.#context.peers.get(instance)
    if (instance === this.#context.self.instance)
      throw new DialError(`${instance} cannot dial itself`)
    this.gater.refused.delete(instance)
    this.#pinned.add(instance)
    this.#dialer.forget(instance)
    try {
      await this.reach(peer)
    } finally {
      this.#maintain(instance, true)
    }
  }

  refuse(instance: string): void {
    this.#pinned.delete(instance)
    this.gater.refused.add(this.#context.peers.get(instance).instance)
    this.#close(instance)
  }

  /** A connection for unicast, inside the topology or not. */
  async reach(peer: Peer): Promise<HostConnection> {
    const { instance } = peer
    let refusal: string | undefined
    if (!this.#contacts.has(instance)) {
      refusal = peer.address === undefined ? 'without an address' : this.gater.dialRefusal(peer)
      if (refusal === undefined && !this.#stopped) await this.#dialer.now(peer)
    }
    const connection = this.connectionTo(instance)
    if (connection) return connection
    const reason = refusal === undefined ? 'it hung up' : `it is ${refusal}`
    throw new DialError(`${this.#context.self.instance} cannot reach ${instance}: ${reason}`)
  }

  /** Spares a connection from the next pruning. */
  touch(instance: string): void {
    const contact = this.#contacts.get(instance)
    if (contact) contact.used = true
  }

  async admits(peerId: string): Promise<boolean> {
    const { waits, settings } = this.#context
    // Another node may learn the table, and dial, before this one has it.
    if (this.#context.peers === NO_PEERS) {
      const known = (): boolean => this.#context.peers !== NO_PEERS
      if (!(await waits.until(known, settings.dialTimeoutMs).catch(() => false))) return false
    }
    return this.#admit(peerId) !== undefined
  }

  connected(connection: HostConnection): void {
    // A ban may have come since the handshake.
    const peer = this.#admit(connection.peerId)
    if (!peer) {
      connection.close()
      return
    }
    const { clock, emit } = this.#context
    const { instance } = peer
    const contact = this.#contacts.get(instance)
    this.#progressed = true
    if (contact) contact.connections.push(connection)
    else {
      const sinceMs = clock.now()
      this.#contacts.set(instance, { peer, connections: [connection], sinceMs, used: true })
      const { direction, muxer } = connection
      const data = muxer === undefined ? { direction } : { direction, muxer }
      emit({ kind: 'sample', label: 'connected', peer: instance, data })
      for (const listener of this.#listeners) listener(peer.member, true)
    }
    if (this.#wants(instance) || this.#tap.link(instance)) this.#tap.open(peer, connection)
  }

  disconnected(connection: HostConnection): void {
    const contact = this.#contactOf(connection)
    if (!contact) return
    const { connections, peer, sinceMs } = contact
    const { instance } = peer
    connections.splice(connections.indexOf(connection), 1)
    const other = connections.at(-1)
    if (other) {
      this.#tap.link(instance)?.use(other)
      return
    }
    this.#contacts.delete(instance)
    this.#tap.close(instance)
    if (this.#stopped) return
    this.#context.emit({ kind: 'sample', label: 'disconnected', peer: instance })
    for (const listener of this.#listeners) listener(peer.member, false)
    if (this.#context.clock.now() - sinceMs >= STABLE_AFTER_MS) this.#dialer.forget(instance)
    this.#maintain(instance, false)
  }

  /** The peer at the other end, if the connection was admitted and is still open. */
  peerOf(connection: HostConnection): Peer | undefined {
    return this.#contactOf(connection)?.peer
  }

  stop(): void {
    this.#stopped = true
  }

  #contactOf(connection: HostConnection): Contact | undefined {
    const peer = this.#context.peers.findByPeerId(connection.peerId)
    const holds = (contact?: Contact): boolean => contact?.connections.includes(connection) ?? false
    const contact = peer && this.#contacts.get(peer.instance)
    return holds(contact) ? contact : [...this.#contacts.values()].find(holds)
  }

  #admit(peerId: string): Peer | undefined {
    if (this.#stopped) return undefined
    const peer = this.#context.peers.findByPeerId(peerId)
    const data = peer ? this.gater.connectionRefusal(peer) : 'unknown'
    if (data === undefined) return peer
    this.#context.emit({ kind: 'defence', label: 'gate', peer: peer?.instance ?? peerId, data })
    return undefined
  }

  #wants(instance: string): boolean {
    return this.#neighbours.has(instance) || this.#pinned.has(instance)
  }

  #isMissing(instance: string): boolean {
    if (this.#stopped || this.#contacts.has(instance) || !this.#wants(instance)) return false
    const peer = this.#context.peers.find(instance)
    return peer?.address !== undefined && this.gater.dialRefusal(peer) === undefined
  }

  #maintainAll(stepIn: boolean): void {
    for (const instance of this.#neighbours.keys()) this.#maintain(instance, stepIn)
    for (const instance of this.#pinned) this.#maintain(instance, stepIn)
    this.#context.waits.changed()
  }

  /** With `stepIn` it also dials a peer that should have dialled, unless the user chose who does. */
  #maintain(instance: string, stepIn: boolean): void {
    const { peers, self } = this.#context
    const peer = peers.find(instance)
    if (!peer || !this.#wants(instance)) return
    const connection = this.connectionTo(instance)
    if (connection) {
      if (!this.#tap.link(instance)) this.#tap.open(peer, connection)
      return
    }
    const ours =
      this.#neighbours.get(instance) === true ||
      this.#pinned.has(instance) ||
      peer.passive === true ||
      peers.get(self.instance).address === undefined ||
      !this.gater.passes('dial', self, peer) ||
      (stepIn && !isDirected(this.#topology))
    if (ours && this.#isMissing(instance)) this.#dialer.schedule(instance)
  }

  #update(): void {
    const { options, emit } = this.#context
    for (const [instance, contact] of this.#contacts) {
      const used = contact.used || this.isSending(instance)
      contact.used = false
      const unwanted = options.connectionPruning !== false && !used && !this.#wants(instance)
      if (!unwanted && !this.#tap.link(instance)?.isDead()) continue
      emit({ kind: 'defence', label: unwanted ? 'prune-connection' : 'dead-link', peer: instance })
      this.#close(instance)
    }
    // While connections still come in, those that are missing are most likely on their way.
    this.#maintainAll(!this.#progressed)
    this.#progressed = false
  }

  #close(instance: string): void {
    for (const connection of [...(this.#contacts.get(instance)?.connections ?? [])]) {
      this.disconnected(connection)
      connection.close()
    }
  }
}
