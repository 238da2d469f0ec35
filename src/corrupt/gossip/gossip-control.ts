import { suggest } from '../../base/text.js'
import { encodeValue } from '../../codec/cbor.js'
import type { Random } from '../../engine/random.js'
import { InvalidDictationError } from '../errors.js'
import type { Control } from '../link/attacker-port.js'
import type { Answer, FrameWatch, GossipDictation, GossipSign } from '../link/link.js'
import type { GossipState, RefusalRule } from '../link/link.js'
import { checkPeer, type Port } from '../link/port.js'
import { FrameOrders, type TappedGossip } from './frame-orders.js'
import { encodeRpc, FRAME_PARTS, type RpcMessage } from './frames.js'

/** A member's gossip router: Turncoat's own below an engine, or an application's. */
export interface GossipTarget extends TappedGossip {
  checkChannel(channel: string): void
  connect(peer: string): Promise<void>
  disconnect(peer: string): void
  state(): GossipState
  /** A message that the node's peers take as the node's own. */
  sign(content: GossipSign): RpcMessage | Promise<RpcMessage>
}

export const SEQNO_BYTES = 8

/** Carries out what an attacker dictates at the level of gossip frames. */
export class GossipControl implements Control<GossipDictation> {
  readonly #port: Port
  readonly #target: GossipTarget
  readonly #orders: FrameOrders

  constructor(port: Port, target: GossipTarget, random: Random) {
    this.#port = port
    this.#target = target
    this.#orders = new FrameOrders(target, port.init.emit, random)
  }

  async execute(dictation: GossipDictation): Promise<Answer> {
    const target = this.#target
    switch (dictation.kind) {
      case 'frame':
        if (dictation.peer !== '' || dictation.direction === 'inbound') this.#check(dictation.peer)
        this.#orders.inject(dictation)
        break
      case 'watch':
        this.#watch(dictation.watches)
        break
      case 'refuse':
        this.#refuse(dictation.rules)
        break
      case 'peer':
        this.#check(dictation.peer)
        if (dictation.action === 'connect') await target.connect(dictation.peer)
        else if (dictation.action === 'disconnect') target.disconnect(dictation.peer)
        else target.tap.reset(dictation.peer)
        break
      case 'state':
        return encodeValue(target.state())
      case 'gossip-sign':
        return this.#sign(dictation)
    }
    return undefined
  }

  release(): void {
    this.#watch([])
    this.#refuse([])
  }

  #watch(watches: readonly FrameWatch[]): void {
    for (const { peers, parts } of watches) {
      this.#check(...peers)
      const odd = parts.find((part): boolean => !FRAME_PARTS.includes(part))
      if (odd === undefined) continue
      throw new InvalidDictationError(`a frame has no part "${odd}"; ${suggest(odd, FRAME_PARTS)}`)
    }
    this.#orders.watch(watches, (frame) => this.#port.show(frame))
  }

  #refuse(rules: readonly RefusalRule[]): void {
    for (const { channels, origins, percent } of rules) {
      for (const channel of channels) this.#target.checkChannel(channel)
      for (const origin of origins) this.#port.init.members.get(origin)
      if (percent >= 0 && percent <= 100) continue
      throw new InvalidDictationError(`a percentage is from 0 to 100, not ${percent}`)
    }
    this.#orders.refuse(rules)
  }

  async #sign(content: GossipSign): Promise<Answer> {
    const { channel, seqno, sendTo } = content
    this.#target.checkChannel(channel)
    for (const peer of sendTo ?? []) this.#check(peer)
    if (seqno && seqno.length !== SEQNO_BYTES) {
      throw new InvalidDictationError(`a sequence number has ${SEQNO_BYTES} bytes`)
    }
    // Awaited only if it must be, so that the frame keeps its place among the other dictations.
    const signed = this.#target.sign(content)
    const payload = encodeRpc({ messages: [signed instanceof Promise ? await signed : signed] })
    for (const peer of sendTo?.length === 0 ? [''] : (sendTo ?? [])) {
      this.#orders.inject({ kind: 'frame', direction: 'outbound', peer, payload })
    }
    return payload
  }

  #check(...peers: string[]): void {
    for (const peer of peers) checkPeer(this.#port.init.members, peer)
  }
}
