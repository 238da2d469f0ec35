import { ConfigError, errorText } from '../../base/errors.js'
import { sha256Text } from '../../base/hash.js'
import type { NodeEvent } from '../../codec/event.js'
import type { KeyPair } from '../../engine/keys.js'
import type { Packet } from '../../network/underlay.js'
import type { Context, Topic } from '../context.js'
import type { HostConnection } from '../host/host.js'
import { bytesKey, gossipMessageId } from '../names.js'
import type { Peer } from '../peers/peer-table.js'
import type { ChannelStats, PeerScore } from '../scoring/score-options.js'
import type { Scoring } from '../scoring/scoring.js'
import type { GossipLink } from './gossip-link.js'
import { routerPeerId, type Gossipsub, type HostedGossipsub } from './gossipsub.js'
import type { GossipsubFactory, RouterMessage } from './gossipsub.js'
import type { Inspector } from './inspector.js'
import { LinkStream } from './link-stream.js'
import type { Rpc, RpcInit, RpcMessage } from './rpc.js'

export interface RouterInit {
  readonly create: GossipsubFactory
  readonly keys: KeyPair
  readonly scoring: Scoring
  readonly inspector: Inspector
}

function messageIdOf(message: RouterMessage): Uint8Array {
  if (message.type === 'unsigned') return gossipMessageId(message)
  const seqno = Buffer.allocUnsafe(8)
  seqno.writeBigUInt64BE(message.sequenceNumber)
  return gossipMessageId({ from: message.from.toMultihash().bytes, seqno })
}

/** Covers every byte, so that a copy can skip its signature check and a forgery cannot. */
function fingerprint({ from, seqno, signature, key, topic, data }: RpcMessage): string {
  const parts = [from ?? '', seqno ?? '', signature ?? '', key ?? '', topic, data ?? '']
  return sha256Text(parts.map((part) => part.length).join(), ';', ...parts)
}

/**
 * Lets a copy skip the router's checks, unless it has a field that those would reject. It covers
 * the topic, as an application's own ids may.
 */
function unsignedFingerprint(message: RpcMessage): string | undefined {
  const { from, seqno, signature, key, topic, data } = message
  return (from ?? seqno ?? signature ?? key) ? undefined : sha256Text(data ?? '') + topic
}

/** A node's gossipsub router, of either kind, spoken to in instances and whole frames. */
export class Router {
  relayFilter: ((packet: Packet) => boolean) | undefined
  readonly #context: Context
  readonly #scoring: Scoring
  readonly #hosted: HostedGossipsub
  readonly #gossipsub: Gossipsub
  readonly #graylisted = new Set<string>()
  /** By peer id, the topics for which either end has pruned the other. */
  readonly #pruned = new Map<string, Set<string>>()
  #accepted = true

  constructor(context: Context, { create, keys, scoring, inspector }: RouterInit) {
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
      fastMsgIdFn: signed ? fingerprint : unsignedFingerprint,
      msgIdToStrFn: bytesKey,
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
    for (const topic of context.topics.values()) {
      this.#gossipsub.topicValidators.set(topic.name, (_, message) =>
        this.#validate(topic, message),
      )
    }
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
  addPeer(link: GossipLink, connection: HostConnection, push: (frame: Uint8Array) => void): void {
    this.#gossipsub.streamsOutbound.set(link.peer.peerId, new LinkStream(link, push))
    this.#hosted.connect(link.peer, connection)
  }

  removePeer(peer: Peer): void {
    this.#hosted.disconnect(peer)
    this.#pruned.delete(peer.peerId)
  }

  /** What a peer must hear on a new stream: the subscriptions, and the meshes that it is in. */
  greeting({ peerId }: Peer): RpcInit | undefined {
    const topics = this.#gossipsub.getTopics()
    if (topics.length === 0) return undefined
    const graft = topics
      .filter((topic) => this.#gossipsub.mesh.get(topic)?.has(peerId))
      .map((topicID) => ({ topicID }))
    const subscriptions = topics.map((topic) => ({ subscribe: true, topic }))
    return graft.length > 0 ? { subscriptions, control: { graft } } : { subscriptions }
  }

  receive(peer: Peer, rpc: Rpc): void {
    const { emit, waits, logger } = this.#context
    const { instance, peerId } = peer
    this.#gossipsub.handleReceivedRpc(routerPeerId(peer), rpc).catch((error: unknown) => {
      logger?.warn({ peer: instance, error: errorText(error) }, 'the router failed on a frame')
    })
    // The router has asked `acceptFrom` by now: that is the first thing it does.
    if (this.#accepted === this.#graylisted.has(instance)) {
      const value = this.#gossipsub.score.score(peerId)
      const label = this.#graylisted.delete(instance) ? 'ungraylist' : 'graylist'
      if (!this.#accepted) this.#graylisted.add(instance)
      emit({ kind: 'defence', label, peer: instance, value })
    }
    if (!this.#accepted) emit({ kind: 'drop', label: 'graylisted', peer: instance })
    if (rpc.control || rpc.subscriptions.length > 0) waits.changed()
  }

  isGraylisted(instance: string): boolean {
    return this.#graylisted.has(instance)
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

  #validate({ channel }: Topic, message: RouterMessage): string {
    const { peers, receiver, traffic } = this.#context
    const origin =
      message.type === 'signed'
        ? (peers.findAuthor(message.from.toMultihash().bytes)?.member ?? message.from.toString())
        : null
    const packet: Packet = { envelope: message.data, origin, transport: 'gossip', channel }
    const validation = receiver.validate(packet)
    traffic[validation.verdict]++
    if (validation.verdict !== 'accept') return validation.verdict
    validation.deliver()
    return this.relayFilter?.(packet) === false ? 'ignore' : 'accept'
  }

  /** The routers graylist and reject in silence. These wrappers only look on. */
  #watch(): void {
    const context = this.#context
    const gossipsub = this.#gossipsub
    const acceptFrom = gossipsub.acceptFrom.bind(gossipsub)
    gossipsub.acceptFrom = (peerId) => (this.#accepted = acceptFrom(peerId))
    const duplicate = gossipsub.score.duplicateMessage.bind(gossipsub.score)
    gossipsub.score.duplicateMessage = (peerId, messageId, topic) => {
      context.traffic.duplicate++
      duplicate(peerId, messageId, topic)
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
