import '../../p2p/polyfill.js'
import { randomUUID } from 'node:crypto'
import { publicKeyFromProtobuf } from '@libp2p/crypto/keys'
import type { Message as PubsubMessage } from '@libp2p/gossipsub'
import { peerIdFromString } from '@libp2p/peer-id'
import { toString } from 'uint8arrays/to-string'
import { ConfigError } from '../../base/errors.js'
import type { EventSink } from '../../codec/event.js'
import type { Clock } from '../../engine/clock.js'
import { createKeyPair } from '../../engine/keys.js'
import { Members } from '../../engine/members.js'
import { createRandom } from '../../engine/random.js'
import { startHonestNode } from '../../p2p/honest-node.js'
import type { LibP2PNode } from '../../p2p/libp2p-node.js'
import type { ForeignPeer } from '../../p2p/peers/peer-table.js'
import { withDefaults } from '../../p2p/settings.js'
import { InvalidDictationError, NotATestNetworkError } from '../errors.js'
import { stockMessageId, type RpcMessage } from './frames.js'
import type { CorruptPeerOptions } from './guest-options.js'
import { isLoopback } from '../loopback.js'

export { NodeStoppedError } from '../../p2p/errors.js'

/** A node among the peers of another application, to which it refers by peer id. */
export interface GuestNode {
  readonly node: LibP2PNode
  readonly signed: boolean
  /** Lets in the peer of a multiaddr, which it then dials, or a peer id. Returns the peer id. */
  add(peer: string): string
  remove(peerId: string): void
  /** The peer id in a multiaddr or peer id, if that peer has been added. */
  known(peer: string): string
  messageId(message: RpcMessage): Promise<Uint8Array>
}

const SELF = 'the corrupt peer'
const APPLICATION = 'application'
const ADDRESS = /^\/(?:ip[46]|dns[46]?)\/([^/]+)\/tcp\/\d+(?:\/p2p\/[^/]+)?$/

const DEFAULTS: CorruptPeerOptions & { listen: string } = {
  test: true,
  topics: [],
  globalSignaturePolicy: 'StrictSign',
  msgIdFn: undefined,
  muxer: 'yamux',
  overlay: undefined,
  maxGossipBytes: 4 * 1024 * 1024,
  listen: '/ip4/127.0.0.1/tcp/0',
  offLoopback: false,
}

function checkAddress(address: string, offLoopback: unknown): void {
  const [, host] = ADDRESS.exec(address) ?? []
  if (host === undefined) {
    throw new ConfigError(`"${address}" is not a TCP multiaddr such as /ip4/127.0.0.1/tcp/4001`)
  }
  if (offLoopback === true || isLoopback(host)) return
  throw new ConfigError(
    `${address} is off loopback; if it is in a test network of your own, set offLoopback: true`,
  )
}

export function peerIdIn(peer: string): string {
  try {
    return peerIdFromString(peer.replace(/^\/.*\/p2p\//, '')).toString()
  } catch (cause) {
    throw new ConfigError(`"${peer}" is no peer id, and does not end in /p2p/<peer id>`, { cause })
  }
}

function resolveOptions(given: CorruptPeerOptions): typeof DEFAULTS {
  if ((given.test as unknown) !== true) {
    throw new NotATestNetworkError(`${SELF} starts only in a test network: pass test: true`)
  }
  const options = withDefaults('startCorruptPeer', DEFAULTS, given)
  const { globalSignaturePolicy: policy = '', listen, offLoopback } = options
  const topics: unknown = given.topics
  if (!Array.isArray(topics) || topics.length === 0 || topics.some((t) => typeof t !== 'string')) {
    throw new ConfigError(`${SELF} needs topics: a list of the application's topic names`)
  }
  if (!['StrictSign', 'StrictNoSign'].includes(policy)) {
    throw new ConfigError(`globalSignaturePolicy is StrictSign or StrictNoSign, not "${policy}"`)
  }
  checkAddress(listen, offLoopback)
  return options
}

/** A message as a router hands it to `msgIdFn`. */
function interpret(message: RpcMessage, signed: boolean): PubsubMessage {
  const { topic, data = new Uint8Array(), from, seqno, signature = new Uint8Array() } = message
  if (!signed) return { type: 'unsigned', topic, data }
  try {
    if (!from || !seqno) throw new RangeError('a field is missing')
    const key = message.key ?? from.subarray(2)
    const author = {
      from: peerIdFromString(toString(from, 'base58btc')),
      key: publicKeyFromProtobuf(key),
      sequenceNumber: Buffer.from(seqno).readBigUInt64BE(),
    }
    return { type: 'signed', topic, data, signature, ...author }
  } catch (cause) {
    const text = 'under StrictSign, a message needs a valid from and seqno to have an id'
    throw new InvalidDictationError(text, { cause })
  }
}

/** Starts a node that has none of our envelope, topic names or defences, and knows no peer yet. */
export async function startGuestNode(
  given: CorruptPeerOptions,
  { clock, emit }: { clock: Clock; emit: EventSink },
): Promise<GuestNode> {
  const options = resolveOptions(given)
  const { topics, msgIdFn, muxer, overlay, maxGossipBytes, listen, offLoopback } = options
  const signed = options.globalSignaturePolicy === 'StrictSign'
  const { privateKey, publicKey } = createKeyPair()
  const node = await startHonestNode(
    {
      self: SELF,
      privateKey,
      listen,
      clock,
      emit,
      network: { id: 'guest', test: true, signedGossip: signed },
      protocol: { channels: Object.fromEntries(topics.map((topic) => [topic, {}])) },
      members: new Members([SELF, APPLICATION].map((name) => ({ name, role: name, publicKey }))),
      random: createRandom(randomUUID()),
      options: {
        router: 'libp2p',
        muxer,
        overlay,
        maxGossipBytes,
        inspector: false,
        scoring: false,
        subscriptionFilter: false,
      },
    },
    // With `msgIdFn` undefined, the router uses its own default, as the application's does.
    { topicOf: (topic) => topic, routerOptions: { msgIdFn } },
  )
  const self = { instance: SELF, member: SELF, networkKey: publicKey, address: node.address }
  const peers = new Map<string, ForeignPeer>()
  const update = (): void => node.setPeers([self, ...peers.values()])
  update()

  return {
    node,
    signed,
    add(peer) {
      const address = peer.startsWith('/') ? peer : undefined
      if (address !== undefined) checkAddress(address, offLoopback)
      const peerId = peerIdIn(peer)
      if (peerId === node.peerId) throw new ConfigError(`${peer} is ${SELF} itself`)
      peers.set(peerId, { instance: peerId, member: APPLICATION, peerId, address, passive: true })
      update()
      return peerId
    },
    remove(peerId) {
      peers.delete(peerId)
      update()
    },
    known(peer) {
      const peerId = peerIdIn(peer)
      if (peers.has(peerId)) return peerId
      throw new InvalidDictationError(`${SELF} does not know ${peerId}; connect or admit it first`)
    },
    async messageId(message) {
      const interpreted = interpret(message, signed)
      if (msgIdFn) return msgIdFn(interpreted)
      return stockMessageId(signed ? message : { topic: message.topic, data: message.data })
    },
  }
}
