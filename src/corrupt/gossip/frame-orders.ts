import type { EventSink } from '../../codec/event.js'
import type { Random } from '../../engine/random.js'
import type { GossipTap } from '../../p2p/libp2p-node.js'
import type { Frame, FrameWatch, RefusalRule } from '../link/link.js'
import { partsOf, tryDecodeRpc, type FramePart } from './frames.js'

/** What decides whether a gossip message is relayed. An application's topics are its channels. */
export type RelayFilter = (message: { channel?: string; origin: string | null }) => boolean

/** Gossip that can be tapped: an engine's node, a corrupt peer, or an application's router. */
export interface TappedGossip {
  readonly tap: GossipTap
  setRelayFilter(filter: RelayFilter | undefined): void
}

/** Injects, diverts and withholds the gossip frames of one node. Its callers check the names. */
export class FrameOrders {
  readonly #gossip: TappedGossip
  readonly #emit: EventSink
  readonly #random: Pick<Random, 'float'>
  #stopIntercepting: (() => void) | undefined

  constructor(gossip: TappedGossip, emit: EventSink, random: Pick<Random, 'float'>) {
    this.#gossip = gossip
    this.#emit = emit
    this.#random = random
  }

  inject({ direction, peer, payload, unframed }: Frame): void {
    const { tap } = this.#gossip
    const method = direction === 'inbound' ? 'receive' : unframed ? 'sendUnframed' : 'send'
    const peers = peer === '' ? tap.peers() : [peer]
    // A victim may hang up at any moment, so a missing stream is a loss and not a mistake.
    if (peers.length === 0) this.#emit({ kind: 'drop', label: 'no-gossip-link' })
    for (const one of peers) {
      if (tap[method](one, payload)) continue
      this.#emit({ kind: 'drop', label: 'no-gossip-link', peer: one })
    }
  }

  /** Replaces the earlier watches. A frame that matches one goes to `show`, and no further. */
  watch(watches: readonly FrameWatch[], show: (frame: Frame) => unknown): void {
    this.#stopIntercepting?.()
    this.#stopIntercepting = undefined
    if (watches.length === 0) return
    this.#stopIntercepting = this.#gossip.tap.intercept((peer, direction, payload) => {
      let present: FramePart[] | undefined
      const has = (part: FramePart): boolean =>
        (present ??= partsOf(tryDecodeRpc(payload) ?? {})).includes(part)
      const watch = watches.find(
        (each) =>
          each[direction] &&
          matches(each.peers, peer) &&
          (each.parts.length === 0 || each.parts.some(has)),
      )
      if (!watch) return payload
      show({ kind: 'frame', direction, peer, payload, watch: watch.id })
      return undefined
    })
  }

  /** Replaces the earlier rules. */
  refuse(rules: readonly RefusalRule[]): void {
    const relays: RelayFilter = ({ channel = '', origin }) => {
      const refused = rules.some(
        ({ channels, origins, percent }) =>
          matches(channels, channel) &&
          matches(origins, origin ?? '') &&
          (percent === 100 || this.#random.float() * 100 < percent),
      )
      if (!refused) return true
      this.#emit({ kind: 'drop', label: 'not-forwarded', channel, peer: origin ?? undefined })
      return false
    }
    this.#gossip.setRelayFilter(rules.length > 0 ? relays : undefined)
  }
}

/** In a watch or a rule, an empty list matches everything. */
export function matches(list: readonly string[], word: string): boolean {
  return list.length === 0 || list.includes(word)
}
