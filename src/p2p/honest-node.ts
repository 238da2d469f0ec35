import { ConfigError } from '../base/errors.js'
import { createKeyPair, createKeyring, type KeyPair } from '../engine/keys.js'
import type { Members } from '../engine/members.js'
import type { ConnectionListener } from '../engine/peers.js'
import type { Packet, Queued, UnderlayReceiver } from '../network/underlay.js'
import { createContext, type Context, type Dialect } from './context.js'
import { NodeStoppedError } from './errors.js'
import { loadGossipsub } from './gossip/gossipsub.js'
import { Inspector } from './gossip/inspector.js'
import { Publisher } from './gossip/publisher.js'
import { Router, type RouterInit } from './gossip/router.js'
import { signedBytes, type RpcMessage } from './gossip/rpc.js'
import type { Host, HostFactory } from './host/host.js'
import type { ConnectionInfo, LibP2PNode, LibP2PNodeInit } from './libp2p-node.js'
import type { PeerInfo, ReadyOptions } from './libp2p-node.js'
import type { MetricsServer } from './metrics.js'
import { interned, peerIdBytes, peerIdOf, unicastProtocol } from './names.js'
import { checkOwnOptions } from './options-schema.js'
import type { Topology } from './options.js'
import { PeerManager } from './peers/peer-manager.js'
import { peerTable, type ForeignPeer } from './peers/peer-table.js'
import { waitUntilReady } from './peers/readiness.js'
import { Sampler } from './scoring/sampler.js'
import type { PeerScore } from './scoring/score-options.js'
import { Scoring } from './scoring/scoring.js'
import { Tap } from './tap/tap.js'
import { Unicast } from './unicast/unicast.js'

/** A node whose table may also hold the peers of another application. */
export interface OpenNode extends LibP2PNode {
  setPeers(peers: readonly (PeerInfo | ForeignPeer)[]): void
}

type HonestNodeInit = LibP2PNodeInit & Partial<Pick<RouterInit, 'fingerprints'>>

/** Joins the parts of a node, and holds no rule of its own. */
class HonestNode implements OpenNode {
  readonly peerId: string
  readonly tap: Tap
  readonly #context: Context
  readonly #members: Members
  readonly #keys: KeyPair
  readonly #scoring: Scoring
  readonly #router: Router
  readonly #manager: PeerManager
  readonly #unicast: Unicast
  readonly #sampler: Sampler
  readonly #publishers = new Map<string, Publisher>()
  #host: Host | undefined
  #metrics: MetricsServer | undefined
  #stopping: Promise<void> | undefined

  constructor(context: Context, init: HonestNodeInit, create: RouterInit['create']) {
    const keys = createKeyPair(init.privateKey)
    const scoring = new Scoring(context)
    const inspector = new Inspector(context, (peer) => scoring.penalise(peer))
    this.peerId = peerIdOf(keys.publicKey)
    this.#context = context
    this.#members = init.members
    this.#keys = keys
    this.#scoring = scoring
    this.#router = new Router(context, {
      create,
      keys,
      scoring,
      inspector,
      fingerprints: init.fingerprints,
    })
    this.tap = new Tap(context, this.#router, inspector)
    this.#manager = new PeerManager(context, this.tap, () => this.#host as Host)
    this.#sampler = new Sampler(context, scoring.settings, this.#router.bytes)
    this.#unicast = new Unicast(context, this.#manager)
  }

  get address(): string {
    return this.#host?.address ?? ''
  }

  get metricsUrl(): string | undefined {
    return this.#metrics?.url
  }

  async start(createHost: HostFactory, listen: string): Promise<void> {
    const context = this.#context
    const { options, self, network, clock, logger } = context
    const manager = this.#manager
    const direct = unicastProtocol(network.id)
    await this.#router.gossipsub.start()
    const host = await createHost({
      instance: self.instance,
      peerId: this.peerId,
      listen,
      options,
      privateKey: this.#keys.privateKey,
      protocols: [...context.settings.gossipProtocols, direct],
      listener: {
        admits: (peerId) => manager.admits(peerId),
        connected: (connection) => manager.connected(connection),
        disconnected: (connection) => manager.disconnected(connection),
        stream: (connection, stream) => {
          const peer = manager.peerOf(connection)
          if (!peer || this.#stopping) stream.close()
          else if (stream.protocol === direct) this.#unicast.accept(peer, stream)
          else this.tap.accept(peer, connection, stream)
        },
      },
    })
    this.#host = host
    context.defer = (callback) => host.defer(callback)
    if (options.metricsPort !== undefined) {
      this.#metrics = await (await import('./metrics.js')).serveMetrics(context, this)
    }
    if (options.sampleInterval !== undefined)
      clock.every(options.sampleInterval, () => this.sample())
    const { address, peerId, metricsUrl } = this
    logger?.info({ address, peerId, metricsUrl, router: context.settings.router }, 'listening')
  }

  attach(receiver: UnderlayReceiver): void {
    this.#context.receiver = receiver
  }

  subscribe(channel: string): void {
    if (!this.#stopping) this.#router.gossipsub.subscribe(this.#topic(channel))
  }

  unsubscribe(channel: string): void {
    if (!this.#stopping) this.#router.gossipsub.unsubscribe(this.#topic(channel))
  }

  publish(channel: string, envelope: Uint8Array): Queued {
    if (this.#stopping) return undefined
    let publisher = this.#publishers.get(channel)
    if (!publisher) {
      publisher = new Publisher(this.#context, this.#router, this.tap, this.#topic(channel))
      this.#publishers.set(channel, publisher)
    }
    return publisher.publish(envelope)
  }

  unicast(target: string, envelope: Uint8Array): Queued {
    return this.#unicast.send(target, envelope)
  }

  setBanned(member: string, banned: boolean): void {
    if (banned) this.#unicast.abandon(member)
    this.#manager.setBanned(member, banned)
  }

  watchConnections(listener: ConnectionListener): void {
    this.#manager.watch(listener)
  }

  setStanding(member: string, standing: number): void {
    this.#scoring.setStanding(member, standing)
  }

  setPeers(peers: readonly (PeerInfo | ForeignPeer)[]): void {
    const table = peerTable(peers, this.#members)
    const { instance } = this.#context.self
    if (table.get(instance).peerId !== this.peerId) {
      throw new ConfigError(`the peer table gives ${instance} a network key that is not its own`)
    }
    this.#manager.setPeers(table)
  }

  setTopology(topology: Topology): void {
    this.#manager.setTopology(topology)
  }

  ready(options: ReadyOptions = {}): Promise<void> {
    const parts = { manager: this.#manager, router: this.#router, tap: this.tap }
    return waitUntilReady({ context: this.#context, ...parts }, options)
  }

  connect(peer: string): Promise<void> {
    return this.#manager.pin(peer)
  }

  disconnect(peer: string): void {
    this.#manager.refuse(peer)
  }

  setRelayFilter(filter: ((packet: Packet) => boolean) | undefined): void {
    this.#router.relayFilter = filter
  }

  signMessage(topic: string, data: Uint8Array, seqno = this.#context.random.bytes(8)): RpcMessage {
    const { publicKey, privateKey } = this.#keys
    const message = { from: peerIdBytes(publicKey), data, seqno, topic }
    return { ...message, signature: createKeyring(privateKey).sign(signedBytes(message)) }
  }

  connections(): ConnectionInfo[] {
    return this.#manager.connectedPeers().flatMap((peer) => {
      const connection = this.#manager.connectionTo(peer)
      if (!connection) return []
      const { direction, muxer } = connection
      return { peer, direction, muxer, gossip: this.tap.link(peer)?.isUp ?? false }
    })
  }

  meshes(): Record<string, string[]> {
    const subscribed = this.#router.gossipsub.getTopics()
    return Object.fromEntries(
      [...this.#context.topics.values()]
        .filter(({ name }) => subscribed.includes(name))
        .map(({ name, channel }) => [channel, this.#router.mesh(name)]),
    )
  }

  subscribers(channel: string): string[] {
    return this.#router.subscribers(this.#topic(channel))
  }

  scores(): Record<string, PeerScore> {
    return Object.fromEntries(
      this.tap.links().map(({ peer }) => [peer.instance, this.#router.score(peer)]),
    )
  }

  sample(only?: 'bytes'): void {
    if (only) {
      this.#sampler.sampleBytes()
      return
    }
    const peers = this.tap.links().map(({ peer }) => peer)
    this.#sampler.sample(
      this,
      peers.map(({ instance, peerId }) => [instance, this.#router.freshScore(peerId)]),
    )
  }

  stop(): Promise<void> {
    return (this.#stopping ??= this.#stop())
  }

  async #stop(): Promise<void> {
    const { clock, waits, self } = this.#context
    this.#manager.stop()
    clock.stop()
    waits.stop()
    for (const publisher of this.#publishers.values()) publisher.stop()
    this.#unicast.stop(new NodeStoppedError(`${self.instance} has stopped`))
    for (const peer of this.tap.peers()) this.tap.close(peer)
    await Promise.all([this.#router.stop(), this.#host?.stop(), this.#metrics?.stop()])
  }

  #topic(channel: string): string {
    return interned(this.#context.dialect.topicOf(channel))
  }
}

export async function startHonestNode(init: HonestNodeInit, dialect?: Dialect): Promise<OpenNode> {
  // Only a runner gives a gate, and only it and the corrupt factory give a host.
  if (!init.gate) checkOwnOptions(init.self, init.options, init.host !== undefined)
  const context = createContext(init, dialect)
  const [create, createHost] = await Promise.all([
    loadGossipsub(context.settings.router),
    init.host ?? import('./host/libp2p-host.js').then((module) => module.createLibp2pHost),
  ])
  const node = new HonestNode(context, init, create)
  try {
    await node.start(createHost, init.listen ?? '/ip4/127.0.0.1/tcp/0')
  } catch (error) {
    await node.stop()
    throw error
  }
  return node
}
