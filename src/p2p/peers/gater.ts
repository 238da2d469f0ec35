import { isAllowed } from '../../network/authorization.js'
import type { Context } from '../context.js'
import type { GatedPeer, GaterOptions } from '../options.js'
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
    const { self } = this.#context
    if (this.banned.has(peer.member)) return 'banned'
    if (peer.ejected) return 'ejected'
    if (this.refused.has(peer.instance)) return 'disconnected'
    return this.passes('secured', peer, self) ? undefined : 'filtered'
  }

  dialRefusal(peer: Peer): string | undefined {
    const { self } = this.#context
    if (!this.passes('dial', peer, self)) return 'filtered'
    return this.connectionRefusal(peer)
  }

  /** Whether the filters, applied at both ends, leave any way for a connection to come about. */
  permitsLink(peer: Peer): boolean {
    const { self } = this.#context
    if (this.connectionRefusal(peer) !== undefined || !this.passes('secured', self, peer))
      return false
    return this.passes('dial', peer, self) || this.passes('dial', self, peer)
  }

  /** Asks one of the user's filters about `peer`, as seen from `self`. It is given copies. */
  passes(name: keyof GaterOptions, peer: GatedPeer, self: GatedPeer): boolean {
    const { gater } = this.#context.options
    return !gater?.[name] || isAllowed(`"gater.${name}"`, gater[name]({ ...peer }, { ...self }))
  }
}
