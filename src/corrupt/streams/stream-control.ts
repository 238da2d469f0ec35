import { errorText } from '../../base/errors.js'
import { encodeValue } from '../../codec/cbor.js'
import type { FrameDirection } from '../../p2p/libp2p-node.js'
import type { StreamTap } from '../../p2p/tap/stream-tap.js'
import type { StreamInterceptor, TappedStream } from '../../p2p/tap/tapped-stream.js'
import { InvalidDictationError } from '../errors.js'
import { matches } from '../gossip/frame-orders.js'
import type { Control } from '../link/attacker-port.js'
import type { Answer, StreamDictation, StreamFrame, StreamWatch } from '../link/link.js'
import { checkPeer, type Port } from '../link/port.js'

/** The streams of a corrupt node, whether it runs an engine or an application. */
export interface StreamTarget {
  readonly tap: StreamTap
  /** Connects to the peer first, if it has to. */
  open(peer: string, protocol: string): Promise<TappedStream>
}

const NO_BYTES = new Uint8Array()

/** Shows the frames of watched streams to the attacker, and carries out what it dictates for them. */
export class StreamControl implements Control<StreamDictation>, StreamInterceptor {
  readonly #port: Port
  readonly #target: StreamTarget
  /** By direction, the streams of which the attacker has been shown a frame. */
  readonly #shown = { inbound: new WeakSet<TappedStream>(), outbound: new WeakSet<TappedStream>() }
  #watches: readonly StreamWatch[] = []

  constructor(port: Port, target: StreamTarget) {
    this.#port = port
    this.#target = target
  }

  async execute(dictation: StreamDictation): Promise<Answer> {
    const { members } = this.#port.init
    switch (dictation.kind) {
      case 'stream-frame':
        this.#inject(dictation)
        break
      case 'stream-watch':
        for (const { peers } of dictation.watches) for (const one of peers) checkPeer(members, one)
        this.#watches = dictation.watches
        this.#listen()
        break
      case 'stream-reset':
        this.#target.tap.stream(dictation.stream)?.controls.reset()
        break
      case 'stream-open':
        return encodeValue((await this.#open(dictation.peer, dictation.protocol)).id)
    }
    return undefined
  }

  release(): void {
    for (const { lanes, attackers, controls } of this.#target.tap.streams()) {
      if (attackers) controls.reset()
      lanes?.outbound.release()
      lanes?.inbound.release()
    }
  }

  wants(stream: TappedStream, direction: FrameDirection): boolean {
    if (!this.#port.attackerRegistered) return false
    return stream.attackers || this.#watchOf(stream, direction) !== undefined
  }

  frame(
    stream: TappedStream,
    direction: FrameDirection,
    frame: Uint8Array,
  ): Uint8Array | undefined {
    // After a watch is cancelled, frames still queue behind those that the attacker was shown.
    if (!this.wants(stream, direction) && !this.#hasShown(stream, direction)) return frame
    this.#shown[direction].add(stream)
    this.#show(stream, direction, frame, false)
    return undefined
  }

  holdsEnd(stream: TappedStream, direction: FrameDirection): boolean {
    if (!stream.attackers && !this.#hasShown(stream, direction)) return false
    this.#show(stream, direction, NO_BYTES, true)
    return !stream.attackers
  }

  #hasShown(stream: TappedStream, direction: FrameDirection): boolean {
    return this.#port.attackerRegistered && this.#shown[direction].has(stream)
  }

  #watchOf({ peer, protocol }: TappedStream, direction: FrameDirection): StreamWatch | undefined {
    return this.#watches.find(
      (each) => each[direction] && matches(each.peers, peer) && matches(each.protocols, protocol),
    )
  }

  #show(tapped: TappedStream, direction: FrameDirection, payload: Uint8Array, end: boolean): void {
    const { id: stream, peer, protocol, attackers } = tapped
    const watch = this.#watchOf(tapped, direction)?.id ?? 0
    const where = { stream, peer, protocol, direction }
    void this.#port.show({ kind: 'stream-frame', ...where, payload, watch, end, attackers })
  }

  /** Joins the tap's interceptors. This is put off until it is needed, as the tap then reads every frame. */
  #listen(): void {
    const { interceptors } = this.#target.tap
    if (!interceptors?.includes(this)) interceptors?.push(this)
  }

  async #open(peer: string, protocol: string): Promise<TappedStream> {
    checkPeer(this.#port.init.members, peer)
    this.#listen()
    try {
      return await this.#target.open(peer, protocol)
    } catch (cause) {
      const text = `cannot open ${protocol} with ${peer}: ${errorText(cause)}`
      throw new InvalidDictationError(text, { cause })
    }
  }

  #inject({ stream: id, peer, protocol, direction, payload, unframed, end }: StreamFrame): void {
    const found = this.#target.tap.stream(id)
    const stream = found?.peer === peer && found.protocol === protocol ? found : undefined
    const lane = stream?.lanes?.[direction]
    if (end) {
      if (stream?.attackers && direction === 'outbound') stream.controls.end(direction)
      else lane?.release()
    } else if (!lane?.send(payload, unframed)) {
      // A victim may hang up at any moment, so a missing stream is a loss and not a mistake.
      this.#port.init.emit({ kind: 'drop', label: 'stream-closed', channel: protocol, peer })
    }
  }
}
