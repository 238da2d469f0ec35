import { ConfigError, errorText } from '../../base/errors.js'
import type { NodeEvent } from '../../codec/event.js'
import type { KeyPair } from '../../engine/keys.js'
import type { Packet } from '../../network/underlay.js'
import type { Context } from '../context.js'
import type { HostConnection } from '../host/host.js'
import type { Peer, PeerTable } from '../peers/peer-table.js'
import type { ChannelStats, PeerScore } from '../scoring/score-options.js'
import type { Scoring } from '../scoring/scoring.js'
import { ByteCounter } from './byte-counter.js'
import type { FingerprintTable } from './fingerprint-table.js'
import type { GossipLink } from './gossip-link.js'
import { routerPeerId, type Gossipsub, type HostedGossipsub } from './gossipsub.js'
import type { GossipsubFactory, RouterMessage } from './gossipsub.js'
import type { Inspector } from './inspector.js'
import { LinkStream, type FrameOutlet } from './link-stream.js'
import { fingerprint, identityOf, idKey, messageIdOf } from './message-ids.js'
import { forgetDeliveries, obeyIdontwant, sendWholeFrames } from './patches.js'
import type { Rpc } from './rpc.js'
import { shareShapes, warmUpPeerIds } from './shapes.js'

export interface RouterInit {
  readonly create: GossipsubFactory
  readonly keys: KeyPair
  readonly scoring: Scoring
  readonly inspector: Inspector
  readonly fingerprints: FingerprintTable | undefined
}

/** What the first node to get a message has read of it, for the others of a simulation. */
const packets = new WeakMap<Uint8Array, { packet: Packet; peers: PeerTable }>()

function packetOf(message: RouterMessage, channel: string, peers: PeerTable): Packet {
  const known = packets.get(identityOf(message))
  if (known?.peers === peers && known.packet.channel === channel) return known.packet
  if (message.type === 'signed') warmUpPeerIds(message.from)
  const origin =
    message.type === 'signed'
      ? (peers.findAuthor(message.from.toMultihash().bytes)?.member ?? message.from.toString())
      : null
  const envelope = message.data
  const packet: Packet = { envelope, origin, transport: 'gossip', channel, opened: undefined }
  packets.set(identityOf(message), { packet, peers })
  return packet
}

/** A node's gossipsub router, of either kind, spoken to in instances and whole frames. */
export class Router {
  relayFilter: ((packet: Packet) => boolean) | undefined
  /** Present if the node counts its bytes. */
  readonly bytes: ByteCounter | undefined
  readonly #context: Context
  readonly #scoring: Scoring
  readonly #hosted: HostedGossipsub
  readonly #gossipsub: Gossipsub
  /** Absent until it has graylisted a peer. */
  #graylisted: Set<string> | undefined
  /** By peer id, the topics for which either end has pruned the other. */
  readonly #pruned = new Map<string, Set<string>>()
  #accepted = true

  constructor(context: Context, { create, keys, scoring, inspector, fingerprints }: RouterInit) {
    this.#context = context
    this.#scoring = scoring
    const signed = context.network.signedGossip !== false
    const options = {
      ...context.settings.overlay,
      ...scoring.routerOptions(),
      globalSignaturePolicy: signed ? 'StrictSign' : 'StrictNoSign',
      fallbackToFloodsub: false,
      tagMeshPeers: false,
      batchPublish: true,
      fastMsgIdFn: fingerprint,
      msgIdToStrFn: idKey,
      msgIdFn(message: RouterMessage) {
        const id = messageIdOf(message)
        inspector.remember(id)
        return id
      },
      ...context.dialect.routerOptions,
    }
    try {
      this.#hosted = create(keys, options)
    } catch (cause) {
      throw new ConfigError(`${context.self.instance}: ${errorText(cause)}`, { cause })
    }
    this.#gossipsub = this.#hosted.gossipsub
    for (const { name, channel } of context.topics.values()) {
      const delayMs = context.settings.validationDelayMs(channel)
      this.#gossipsub.topicValidators.set(name, (_, message) =>
        delayMs === 0
          ? this.#validate(channel, message)
          : context.clock.sleep(delayMs).then(() => this.#validate(channel, message)),
      )
    }
    if (context.settings.router === 'chainsafe') obeyIdontwant(this.#gossipsub)
    sendWholeFrames(this.#gossipsub)
    shareShapes(this.#gossipsub)
    if (fingerprints)
      this.#gossipsub.fastMsgIdCache = fingerprints.addCache(
        Number(context.settings.overlay.seenTTL),
      )
    const unscored = Object.keys(scoring.settings.channels).length === 0
    // A node that samples reports each invalid message, and learns of some from those records.
    if (unscored && context.options.sampleInterval === undefined) forgetDeliveries(this.#gossipsub)
    this.bytes = context.options.countBytesAfter === undefined ? undefined : this.#countBytes()
    this.#watch()
  }

  get gossipsub(): Pick<
    Gossipsub,
    'start' | 'subscribe' | 'unsubscribe' | 'publish' | 'getTopics' | 'heartbeat'
  > {
    return this.#gossipsub
  }

  async stop(): Promise<void> {
    // The routers leave their next heartbeat pending, which would keep the process alive.
    clearTimeout(this.#gossipsub.status.heartbeatTimeout)
    await this.#gossipsub.stop()
  }

  /** A router that finds a stream in place opens none itself, and writes its frames to that one. */
  addPeer(link: GossipLink, connection: HostConnection, outlet: FrameOutlet): void {
    this.#gossipsub.streamsOutbound.set(link.peer.peerId, new LinkStream(link, outlet))
    this.#hosted.connect(link.peer, connection)
  }

  removePeer(peer: Peer): void {
    this.#hosted.disconnect(peer)
    this.#pruned.delete(peer.peerId)
  }

  /** What a peer must hear on a new stream: the subscriptions, and the meshes that it is in. */
  greeting({ peerId }: Peer): Rpc | undefined {
    const topics = this.#gossipsub.getTopics()
    if (topics.length === 0) return undefined
    const graft = topics
      .filter((topic) => this.#gossipsub.mesh.get(topic)?.has(peerId))
      .map((topicID) => ({ topicID }))
    const subscriptions = topics.map((topic) => ({ subscribe: true, topic }))
    if (graft.length === 0) return { subscriptions, messages: [] }
    const control = { ihave: [], iwant: [], graft, prune: [], idontwant: [] }
    return { subscriptions, messages: [], control }
  }

  receive(peer: Peer, rpc: Rpc): void {
    const handled = this.#gossipsub.handleReceivedRpc(routerPeerId(peer), rpc)
    // The router has asked `acceptFrom` by now: that is the first thing it does.
    if (!this.#accepted || this.#graylisted) this.#noteGraylist(peer, rpc)
    // It catches by itself what goes wrong with a message.
    if (!rpc.control && rpc.subscriptions.length === 0) return
    const { waits, logger } = this.#context
    handled.catch((error: unknown) => {
      logger?.warn({ peer: peer.instance, error: errorText(error) }, 'the router failed on a frame')
    })
    waits.changed()
  }

  isGraylisted(instance: string): boolean {
    return this.#graylisted?.has(instance) ?? false
  }

  subscribers(topic: string): string[] {
    return this.#instances(this.#gossipsub.getSubscribers(topic).map(String))
  }

  mesh(topic: string): string[] {
    return this.#instances([...(this.#gossipsub.mesh.get(topic) ?? [])])
  }

  /** Whether a subscriber outside the mesh is one that the next heartbeat could add. */
  mayGraft({ peerId }: Peer, topic: string): boolean {
    return !this.#pruned.get(peerId)?.has(topic) && this.freshScore(peerId) >= 0
  }

  score({ peerId }: Peer): PeerScore {
    const { peerStats, peerIPs, params } = this.#gossipsub.score
    const { topics = {}, knownIPs = [], behaviourPenalty = 0 } = peerStats.get(peerId) ?? {}
    const channels = Object.entries(topics).map(([topic, counters]): [string, ChannelStats] => {
      const copy: ChannelStats & { graftTime?: number } = { ...counters }
      // A time of day, which would make equal runs differ.
      delete copy.graftTime
      return [this.#context.topics.get(topic)?.channel ?? topic, copy]
    })
    return {
      score: this.freshScore(peerId),
      stats: {
        channels: Object.fromEntries(channels),
        application: this.#scoring.applicationScore(peerId),
        colocated: [...knownIPs]
          .filter((ip) => !params.IPColocationFactorWhitelist.has(ip))
          .map((ip) => peerIPs.get(ip)?.size ?? 0),
        behaviourPenalty,
      },
    }
  }

  /** Leaves the router's cache as it was, so that looking at a score changes nothing. */
  freshScore(peerId: string): number {
    const { score } = this.#gossipsub
    const cached = score.scoreCache.get(peerId)
    score.scoreCache.delete(peerId)
    const value = score.score(peerId)
    if (cached === undefined) score.scoreCache.delete(peerId)
    else score.scoreCache.set(peerId, cached)
    return value
  }

  #instances(peerIds: readonly string[]): string[] {
    return peerIds.flatMap((peerId) => this.#context.peers.findByPeerId(peerId)?.instance ?? [])
  }

  #noteGraylist({ instance, peerId, role }: Peer, rpc: Rpc): void {
    const { emit } = this.#context
    const graylisted = (this.#graylisted ??= new Set())
    if (this.#accepted === graylisted.has(instance)) {
      const value = this.#gossipsub.score.score(peerId)
      const label = graylisted.delete(instance) ? 'ungraylist' : 'graylist'
      if (!this.#accepted) graylisted.add(instance)
      emit({ kind: 'defence', label, peer: instance, value })
    }
    if (this.#accepted) return
    emit({ kind: 'drop', label: 'graylisted', peer: instance })
    for (const message of rpc.messages) this.bytes?.move(role, message, 'control', 'rejected')
  }

  #validate(channel: string, message: RouterMessage): string {
    const { peers, receiver, traffic } = this.#context
    const packet = packetOf(message, channel, peers)
    const validation = receiver.validate(packet)
    traffic[validation.verdict]++
    if (validation.verdict !== 'accept') return validation.verdict
    validation.deliver()
    return this.relayFilter?.(packet) === false ? 'ignore' : 'accept'
  }

  #countBytes(): ByteCounter {
    const counter = new ByteCounter()
    const validate = this.#gossipsub.validateReceivedMessage.bind(this.#gossipsub)
    this.#gossipsub.validateReceivedMessage = (from, message) => {
      const role = this.#context.peers.findByPeerId(from.toString())?.role ?? ''
      const result = validate(from, message)
      counter.move(role, message, 'control', 'first')
      // The router gets its own promise, so that counting does not delay it by a tick.
      result.then(
        ({ code, reason }) => {
          if (code === 'duplicate') counter.move(role, message, 'first', 'duplicate')
          else if (code === 'invalid' && reason !== 'ignore')
            counter.move(role, message, 'first', 'rejected')
        },
        () => undefined,
      )
      return result
    }
    return counter
  }

  /** The routers graylist and reject in silence. These wrappers only look on. */
  #watch(): void {
    const context = this.#context
    const gossipsub = this.#gossipsub
    // Not bound: V8 inlines a call only if it leads to the same function at every node.
    const { acceptFrom, score } = gossipsub
    const { duplicateMessage } = score
    const { traffic } = context
    gossipsub.acceptFrom = (peerId) => (this.#accepted = acceptFrom.call(gossipsub, peerId))
    score.duplicateMessage = (peerId, messageId, topic) => {
      traffic.duplicate++
      duplicateMessage.call(score, peerId, messageId, topic)
    }
    const after = (
      method: 'rejectInvalidMessage' | 'markInvalidMessageDelivery',
      eventOf: (peerId: string) => NodeEvent,
    ): void => {
      const original = gossipsub.score[method].bind(gossipsub.score)
      gossipsub.score[method] = (peerId, topic) => {
        original(peerId, topic)
        const peer = context.peers.findByPeerId(peerId)?.instance
        context.emit({ ...eventOf(peerId), peer, channel: context.topics.get(topic)?.channel })
      }
    }
    after('rejectInvalidMessage', () => ({ kind: 'drop', label: 'bad-signature' }))
    if (context.options.sampleInterval !== undefined) {
      after('markInvalidMessageDelivery', (peerId) => {
        return { kind: 'sample', label: 'rejected', value: this.freshScore(peerId) }
      })
    }
    gossipsub.addEventListener('gossipsub:heartbeat', context.waits.changed)
    gossipsub.addEventListener('gossipsub:prune', ({ detail: { peerId, topic } }) => {
      this.#pruned.set(peerId, (this.#pruned.get(peerId) ?? new Set<string>()).add(topic))
      context.waits.changed()
    })
  }
}
