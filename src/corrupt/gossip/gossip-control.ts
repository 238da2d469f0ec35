import { suggest } from '../../base/text.js'
import { encodeValue } from '../../codec/cbor.js'
import type { Message } from '../../codec/codec.js'
import type { Random } from '../../engine/random.js'
import { getChannel } from '../../network/network-init.js'
import type { Outbound } from '../../network/outbound/conduit.js'
import type { Packet } from '../../network/underlay.js'
import { InvalidDictationError } from '../errors.js'
import type { CorruptInit } from '../link/attacker-port.js'
import type { Answer, Frame, FrameWatch, GossipDictation, GossipSign } from '../link/link.js'
import type { GossipState, RefusalRule } from '../link/link.js'
import type { CorruptLibP2PNode } from './corrupt-node.js'
import { encodeRpc, FRAME_PARTS, partsOf, topicName, tryDecodeRpc } from './frames.js'
import type { FrameDirection, FramePart } from './frames.js'

export interface GossipControlInit<M extends Message> extends CorruptInit<M> {
  readonly node: CorruptLibP2PNode
  readonly random: Random
  readonly send: (outbound: Outbound<M>) => Promise<void>
  readonly show: (frame: Frame) => void
}

const SEQNO_BYTES = 8

/** Carries out what an attacker dictates at the level of gossip frames. */
export class GossipControl<M extends Message> {
  readonly #init: GossipControlInit<M>
  #stopIntercepting: (() => void) | undefined

  constructor(init: GossipControlInit<M>) {
    this.#init = init
  }

  async execute(dictation: GossipDictation): Promise<Answer> {
    const { node } = this.#init
    switch (dictation.kind) {
      case 'frame':
        this.#inject(dictation)
        break
      case 'watch':
        this.#watch(dictation.watches)
        break
      case 'refuse':
        this.#refuse(dictation.rules)
        break
      case 'peer':
        this.#checkPeer(dictation.peer)
        if (dictation.action === 'connect') await node.connect(dictation.peer)
        else if (dictation.action === 'disconnect') node.disconnect(dictation.peer)
        else node.tap.reset(dictation.peer)
        break
      case 'state':
        return encodeValue(this.#state())
      case 'gossip-sign':
        return this.#sign(dictation)
    }
    return undefined
  }

  /** Lets all gossip flow normally again. */
  release(): void {
    this.#watch([])
    this.#refuse([])
  }

  #inject({ direction, peer, payload, unframed }: Frame): void {
    const { node, emit } = this.#init
    const { tap } = node
    if (peer !== '' || direction === 'inbound') this.#checkPeer(peer)
    for (const one of peer === '' ? tap.peers() : [peer]) {
      const outbound = unframed ? 'sendUnframed' : 'send'
      // A victim may hang up at any moment, so a missing link is a loss and not a mistake.
      if (!tap[direction === 'inbound' ? 'receive' : outbound](one, payload)) {
        emit({ kind: 'drop', label: 'no-gossip-link', peer: one })
      }
    }
  }

  #watch(watches: readonly FrameWatch[]): void {
    const { node, show } = this.#init
    for (const { peers, parts } of watches) {
      for (const peer of peers) this.#checkPeer(peer)
      const odd = parts.find((part): boolean => !FRAME_PARTS.includes(part))
      if (odd === undefined) continue
      throw new InvalidDictationError(`a frame has no part "${odd}"; ${suggest(odd, FRAME_PARTS)}`)
    }
    const divert = (peer: string, direction: FrameDirection, payload: Uint8Array): boolean => {
      let present: FramePart[] | undefined
      const has = (part: FramePart): boolean =>
        (present ??= partsOf(tryDecodeRpc(payload) ?? {})).includes(part)
      const watch = watches.find(
        ({ peers, parts, ...wanted }) =>
          wanted[direction] &&
          (peers.length === 0 || peers.includes(peer)) &&
          (parts.length === 0 || parts.some(has)),
      )
      if (watch) show({ kind: 'frame', direction, peer, payload, watch: watch.id })
      return watch !== undefined
    }
    this.#stopIntercepting?.()
    this.#stopIntercepting = undefined
    if (watches.length === 0) return
    this.#stopIntercepting = node.tap.intercept((peer, direction, frame) =>
      divert(peer, direction, frame) ? undefined : frame,
    )
  }

  #refuse(rules: readonly RefusalRule[]): void {
    const { node, protocol, members, random, emit } = this.#init
    for (const { channels, origins, percent } of rules) {
      for (const channel of channels) getChannel(protocol, channel)
      for (const origin of origins) members.get(origin)
      if (percent >= 0 && percent <= 100) continue
      throw new InvalidDictationError(`a percentage is from 0 to 100, not ${percent}`)
    }
    const relays = ({ channel = '', origin }: Packet): boolean => {
      const refused = rules.some(
        ({ channels, origins, percent }) =>
          (channels.length === 0 || channels.includes(channel)) &&
          (origins.length === 0 || origins.includes(origin ?? '')) &&
          (percent === 100 || random.float() * 100 < percent),
      )
      if (!refused) return true
      emit({ kind: 'drop', label: 'not-forwarded', channel, peer: origin ?? undefined })
      return false
    }
    node.setRelayFilter(rules.length > 0 ? relays : undefined)
  }

  #state(): GossipState {
    const { node, protocol } = this.#init
    const subscribers = Object.keys(protocol.channels).map((name) => [name, node.subscribers(name)])
    return {
      peers: node.tap.peers(),
      meshes: node.meshes(),
      subscribers: Object.fromEntries(subscribers) as Record<string, string[]>,
      scores: node.scores(),
    }
  }

  async #sign({ channel, payload, bare, seqno, sendTo }: GossipSign): Promise<Answer> {
    const { node, network, protocol, self, send } = this.#init
    getChannel(protocol, channel)
    for (const peer of sendTo ?? []) this.#checkPeer(peer)
    if (seqno && seqno.length !== SEQNO_BYTES) {
      throw new InvalidDictationError(`a sequence number has ${SEQNO_BYTES} bytes`)
    }
    let sending: Promise<void> | undefined
    const data = bare
      ? payload
      : node.withhold(() => void (sending = send({ channel, method: 'publish', message: payload })))
    if (!data) {
      await sending
      throw new InvalidDictationError(`${self} has stopped`)
    }
    const topic = topicName(network.id, channel)
    const unsigned = network.signedGossip === false ? { topic, data } : undefined
    const frame = encodeRpc({ messages: [unsigned ?? node.signMessage(topic, data, seqno)] })
    for (const peer of sendTo?.length === 0 ? [''] : (sendTo ?? [])) {
      this.#inject({ kind: 'frame', direction: 'outbound', peer, payload: frame })
    }
    return frame
  }

  /** A corrupt node's peers are only ever the network's own members. */
  #checkPeer(peer: string): void {
    const { members } = this.#init
    if (!members.find(peer)) members.get(peer.replace(/-twin$/, ''))
  }
}
