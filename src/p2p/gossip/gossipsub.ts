import '../polyfill.js'
import { privateKeyFromRaw } from '@libp2p/crypto/keys'
import type { PeerId } from '@libp2p/interface'
import { peerIdFromPrivateKey, peerIdFromString } from '@libp2p/peer-id'
import { multiaddr } from '@multiformats/multiaddr'
import { concat } from 'uint8arrays/concat'
import { createKeyring, type KeyPair, type Keyring } from '../../engine/keys.js'
import type { HostConnection } from '../host/host.js'
import type { RouterName } from '../options.js'
import type { Peer } from '../peers/peer-table.js'
import type { FingerprintCache } from './fingerprint-table.js'
import type { RpcFrame } from './rpc-frame.js'
import type { Rpc, RpcMessage } from './rpc.js'
import type { ChannelStats } from '../scoring/score-options.js'

export type RouterMessage = { readonly topic: string; readonly data: Uint8Array } & (
  | {
      readonly type: 'signed'
      readonly from: PeerId
      readonly sequenceNumber: bigint
      readonly signature: Uint8Array
    }
  | { readonly type: 'unsigned' }
)

/** What a router writes to. */
export interface RouterStream {
  readonly protocol: string
  push(frame: Uint8Array): void
  /** Not one of the routers' own methods. See `sendWholeFrames`. */
  pushWhole(frame: RpcFrame): void
  close(): Promise<void>
}

interface CachedId {
  readonly msgId: Uint8Array
  readonly msgIdStr: string
  readonly topic?: string
}

/** The members that the two routers have in common, as far as a node uses them. */
export interface Gossipsub {
  readonly status: { readonly heartbeatTimeout?: NodeJS.Timeout }
  readonly streamsOutbound: Map<string, RouterStream>
  readonly mesh: Map<string, Set<string>>
  readonly topicValidators: Map<
    string,
    (source: PeerId, message: RouterMessage) => string | Promise<string>
  >
  /** By peer, the control and gossip that wait to ride on its next frame. */
  readonly control: Map<string, unknown>
  readonly gossip: Map<string, unknown>
  /** By peer, the ids of the messages that it does not want. */
  readonly idontwants: Map<string, Map<string, number>>
  readonly opts: { scoreParams: object; scoreThresholds: object }
  fastMsgIdCache: FingerprintCache
  readonly mcache: {
    getWithIWantCount(messageId: string, peerId: string): unknown
    put: (id: CachedId, message: RpcMessage, validated: boolean) => boolean
  }
  readonly score: {
    params: {
      readonly IPColocationFactorWhitelist: Set<string>
      readonly topics: Record<string, object>
    }
    readonly peerIPs: Map<string, Set<string>>
    readonly scoreCache: Map<string, unknown>
    readonly peerStats: Map<
      string,
      { topics: Record<string, ChannelStats>; knownIPs: Set<string>; behaviourPenalty: number }
    >
    score(peerId: string): number
    /** Called for a message that breaks the signing policy, and for no other. */
    rejectInvalidMessage(peerId: string, topic: string): void
    validateMessage(messageId: string): void
    deliverMessage(peerId: string, messageId: string, topic: string): void
    rejectMessage(peerId: string, messageId: string, topic: string, reason: string): void
    duplicateMessage: (peerId: string, messageId: string, topic: string) => void
    /** Called for each message that counts towards P4. */
    markInvalidMessageDelivery(peerId: string, topic: string): void
  }
  start(): Promise<void>
  stop(): Promise<void>
  subscribe(topic: string): void
  unsubscribe(topic: string): void
  publish(topic: string, data: Uint8Array): Promise<unknown>
  getTopics(): string[]
  getSubscribers(topic: string): PeerId[]
  /** False for a graylisted peer. */
  acceptFrom: (this: Gossipsub, peerId: string) => boolean
  handleReceivedRpc(from: PeerId, rpc: Rpc): Promise<void>
  validateReceivedMessage(
    from: PeerId,
    message: RpcMessage,
  ): Promise<{ code: string; reason?: string }>
  forwardMessage(id: string, message: RpcMessage, source?: string, excluded?: Set<string>): void
  sendRpc(peerId: string, rpc: Rpc): boolean
  sendRpcInBatch(peerIds: Set<string>, rpc: Rpc): void
  heartbeat(): Promise<void>
  addEventListener(
    type: 'gossipsub:prune',
    listener: (event: { detail: { peerId: string; topic: string } }) => void,
  ): void
  addEventListener(type: 'gossipsub:heartbeat', listener: () => void): void
}

/** A router, with the two calls by which libp2p would tell it of peers. */
export interface HostedGossipsub {
  readonly gossipsub: Gossipsub
  connect(peer: Peer, connection: HostConnection): void
  disconnect(peer: Peer): void
}

interface RegisteredTopology {
  onConnect(peerId: PeerId, connection: object): void
  onDisconnect(peerId: PeerId): void
}

type RouterFactory = (options: object) => (components: object) => Gossipsub

const nothing = (): void => undefined
const settled = (): Promise<void> => Promise.resolve()
const SILENT = Object.assign(() => undefined, { error: nothing, trace: nothing, enabled: false })
const peerIds = new WeakMap<Peer, PeerId>()

export function routerPeerId(peer: Peer): PeerId {
  let peerId = peerIds.get(peer)
  if (!peerId) {
    // The text that it would keep for `toString` is a slice of a longer one, which is slow as the key of a map.
    peerId = Object.assign(peerIdFromString(peer.peerId), { string: peer.peerId })
    peerIds.set(peer, peerId)
  }
  return peerId
}

const ADDRESSES_KEPT = 10_000
const addresses = new Map<string | undefined, object>()

/** An address that both routers can read an IP from: the older one asks for `tuples`. */
function remoteAddress(ip: string | undefined): object {
  const known = addresses.get(ip)
  if (known) return known
  if (addresses.size >= ADDRESSES_KEPT) addresses.clear()
  const address = multiaddr(ip === undefined ? '/' : `/ip${ip.includes(':') ? 6 : 4}/${ip}/tcp/0`)
  const tuples = (): unknown[] =>
    address
      .getComponents()
      .slice(0, 1)
      .map(({ code }) => [code, address.bytes.subarray(1, code === 4 ? 5 : 17)])
  addresses.set(ip, Object.assign(address, { tuples }))
  return address
}

export type GossipsubFactory = (keys: KeyPair, options: object) => HostedGossipsub

const loaded = new Map<RouterName, Promise<GossipsubFactory>>()

/** Only the first call for a router does real work, so later ones can run under virtual time. */
export function loadGossipsub(name: RouterName): Promise<GossipsubFactory> {
  const factory = loaded.get(name) ?? importGossipsub(name)
  loaded.set(name, factory)
  return factory
}

/** A router needs no libp2p around it, only a registrar to learn of peers. */
async function importGossipsub(name: RouterName): Promise<GossipsubFactory> {
  const module = await (name === 'chainsafe'
    ? import('@chainsafe/libp2p-gossipsub')
    : import('@libp2p/gossipsub'))
  const create = module.gossipsub as unknown as RouterFactory

  return (keys, options) => {
    const privateKey = privateKeyFromRaw(concat([keys.privateKey, keys.publicKey]))
    // libp2p would import the key anew for every signature, which costs as much as signing does.
    let keyring: Keyring | undefined
    privateKey.sign = (data) => (keyring ??= createKeyring(keys.privateKey)).sign(data.subarray())
    let topology: RegisteredTopology | undefined
    const register = (_protocol: string, registered: RegisteredTopology): Promise<void> => {
      topology = registered
      return settled()
    }
    const gossipsub = create(options)({
      privateKey,
      peerId: peerIdFromPrivateKey(privateKey),
      logger: { forComponent: () => SILENT },
      registrar: { register, unregister: nothing, handle: settled, unhandle: settled },
    })
    return {
      gossipsub,
      connect(peer, { direction, ip }) {
        const connection = { status: 'open', direction, remoteAddr: remoteAddress(ip) }
        topology?.onConnect(routerPeerId(peer), connection)
      },
      disconnect: (peer) => topology?.onDisconnect(routerPeerId(peer)),
    }
  }
}
