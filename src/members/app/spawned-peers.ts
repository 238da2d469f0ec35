import type { PeerInfo } from '../../p2p/libp2p-node.js'
import { peerIdOf } from '../../p2p/names.js'
import type { Plan } from '../../scenario/plan.js'
import type { AppPeer } from './context.js'

/** A program or an external member that speaks libp2p. */
export interface SpawnedPeer extends AppPeer {
  readonly isProgram: boolean
}

const withoutPeerId = (address: string): string => address.replace(/\/p2p\/[^/]+$/, '')

/** The libp2p peers of an application that are other programs. They are dialled, and never dial. */
export class SpawnedPeers {
  readonly #plan: Plan
  readonly #byName = new Map<string, SpawnedPeer>()

  constructor(plan: Plan) {
    this.#plan = plan
  }

  get all(): SpawnedPeer[] {
    return [...this.#byName.values()]
  }

  /** Takes the runner's list of every instance. A peer that is down keeps its last address. */
  update(peers: readonly PeerInfo[]): void {
    peers.forEach(({ instance: name, networkKey, address, peerId: chosen }, at) => {
      const { program, external } = this.#plan.instances[at] ?? {}
      const peerId = external ? (chosen ?? peerIdOf(networkKey)) : program && chosen
      if (!peerId || address === undefined) return
      const full = `${withoutPeerId(address)}/p2p/${peerId}`
      this.#byName.set(name, { name, peerId, address: full, isProgram: !external })
    })
  }

  get(name: string): SpawnedPeer | undefined {
    return this.#byName.get(name)
  }

  /** Whom a multiaddr is meant for. A program announces addresses of its own, so its id is enough. */
  at(address: string): SpawnedPeer | undefined {
    return this.all.find(
      (peer) => address.endsWith(`/p2p/${peer.peerId}`) || address === withoutPeerId(peer.address),
    )
  }

  nameOf(peerId: string): string | undefined {
    return this.all.find((peer) => peer.peerId === peerId)?.name
  }
}
