import { fromString } from 'uint8arrays/from-string'
import { ConfigError } from '../../base/errors.js'
import { checkSlips, suggest } from '../../base/text.js'
import { UnknownMemberError } from '../../engine/errors.js'
import { Members } from '../../engine/members.js'
import type { PeerInfo } from '../libp2p-node.js'
import { bytesKey, interned, peerIdBytes, peerIdOf } from '../names.js'
import type { GatedPeer } from '../options.js'

/** A peer of another application. Its key may be of any kind, and it authors under its peer id. */
export interface ForeignPeer extends Omit<PeerInfo, 'networkKey'> {
  readonly peerId: string
  readonly networkKey?: undefined
}

type Entries = readonly (PeerInfo | ForeignPeer)[]

export interface Peer extends GatedPeer, Omit<PeerInfo, 'networkKey'> {
  readonly peerId: string
  readonly networkKey?: Uint8Array
  readonly ejected: boolean
}

const NETWORK_KEY_BYTES = 32
const PEER_KEYS = ['instance', 'member', 'networkKey', 'address', 'passive', 'peerId']

/** Every instance of a network, indexed. It never changes, so nodes in one process can share it. */
export class PeerTable {
  readonly instances: readonly string[]
  readonly #byInstance = new Map<string, Peer>()
  readonly #byPeerId = new Map<string, Peer>()
  readonly #byAuthor = new Map<string, Peer>()
  /** The nodes of a simulation ask with the very same bytes for each copy of a message. */
  readonly #authors = new WeakMap<Uint8Array, Peer>()
  readonly #byMember = new Map<string, Peer[]>()

  constructor(peers: Entries, members: Members) {
    this.instances = peers.map(({ instance }) => instance)
    for (const info of peers) {
      checkSlips('a peer', info, PEER_KEYS)
      const { instance, member, networkKey } = info
      if (typeof instance !== 'string' || !(networkKey ?? info.peerId)) {
        throw new ConfigError('a peer needs an instance, a member and a networkKey')
      }
      if (networkKey && networkKey.length !== NETWORK_KEY_BYTES) {
        throw new ConfigError(`the network key of ${instance} does not have 32 bytes`)
      }
      const { role, ejected } = members.get(member)
      const peerId = interned(info.peerId ?? peerIdOf(networkKey as Uint8Array))
      // Not a spread: see `amended`.
      const peer = Object.assign({}, info, { role, ejected, peerId })
      const other = this.#byInstance.get(instance) ?? this.#byPeerId.get(peer.peerId)
      if (other) throw new ConfigError(`${other.instance} and ${instance} share a name or a key`)
      this.#byInstance.set(instance, peer)
      this.#byPeerId.set(peer.peerId, peer)
      this.#byMember.set(member, [...this.ofMember(member), peer])
      if (!networkKey) continue
      const author = info.peerId ? fromString(peerId, 'base58btc') : peerIdBytes(networkKey)
      this.#byAuthor.set(bytesKey(author), peer)
    }
  }

  find(instance: string): Peer | undefined {
    return this.#byInstance.get(instance)
  }

  get(instance: string): Peer {
    const peer = this.find(instance)
    if (peer) return peer
    throw new UnknownMemberError(`unknown node "${instance}"; ${suggest(instance, this.instances)}`)
  }

  findByPeerId(peerId: string): Peer | undefined {
    return this.#byPeerId.get(peerId)
  }

  /** By the `from` of a gossip message. */
  findAuthor(from: Uint8Array): Peer | undefined {
    let peer = this.#authors.get(from)
    if (peer) return peer
    peer = this.#byAuthor.get(bytesKey(from))
    if (peer) this.#authors.set(from, peer)
    return peer
  }

  ofMember(member: string): readonly Peer[] {
    return this.#byMember.get(member) ?? []
  }
}

export const NO_PEERS = new PeerTable([], new Members([]))

const shared = new WeakMap<Entries, { table: PeerTable; members: Members }>()

export function peerTable(peers: Entries, members: Members): PeerTable {
  const known = shared.get(peers)
  if (known?.members === members && describes(known.table, peers)) return known.table
  const table = new PeerTable(peers, members)
  shared.set(peers, { table, members })
  return table
}

// A caller may change its array between calls. Beyond this size, checking for that at every node
// would take longer than a simulation does, and a changed table must come as a new array.
const CHECKED_PEERS_MAX = 256

function describes(table: PeerTable, peers: Entries): boolean {
  if (table.instances.length !== peers.length) return false
  return (
    peers.length > CHECKED_PEERS_MAX ||
    peers.every(({ instance, address, networkKey }, index) => {
      if (table.instances[index] !== instance) return false
      const known = table.get(instance)
      return known.networkKey === networkKey && known.address === address
    })
  )
}
