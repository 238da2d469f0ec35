import type { Context } from '../context.js'
import type { Peer } from './peer-table.js'

/** Decides whom a node may be connected to. Each method gives its reason, or nothing to allow. */
export class Gater {
  /** Members. */
  readonly banned = new Set<string>()
  /** Instances that `disconnect` was called for. */
  readonly refused = new Set<string>()
  readonly #context: Context

  constructor(context: Context) {
    this.#context = context
  }

  /** Whether all the others refuse this node, given that they have the same options. */
  get outcast(): boolean {
    const { peers, self, options } = this.#context
    return peers.find(self.instance)?.ejected === true || !!options.disallow?.includes(self.member)
  }

  connectionRefusal(peer: Peer): string | undefined {
    const { options, self } = this.#context
    if (this.banned.has(peer.member)) return 'banned'
    if (peer.ejected) return 'ejected'
    if (this.refused.has(peer.instance)) return 'disconnected'
    return options.gater?.secured?.(peer, self) === false ? 'filtered' : undefined
  }

  dialRefusal(peer: Peer): string | undefined {
    const { options, self } = this.#context
    if (options.gater?.dial?.(peer, self) === false) return 'filtered'
    return this.connectionRefusal(peer)
  }

  /** Whether the filters, applied at both ends, leave any way for a connection to come about. */
  permitsLink(peer: Peer): boolean {
    const { self, options } = this.#context
    const { dial, secured } = options.gater ?? {}
    if (this.connectionRefusal(peer) !== undefined || secured?.(self, peer) === false) return false
    return !dial || dial(peer, self) || dial(self, peer)
  }
}
