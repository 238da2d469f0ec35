import type { Duration } from '../../base/duration.js'
import type { Message } from '../../codec/codec.js'
import { CONTROL_FIELDS, encodeRpc, partsOf, tryDecodeRpc } from '../../corrupt/gossip/frames.js'
import type { FrameDirection, Rpc, RpcInit } from '../../corrupt/gossip/frames.js'
import type { Frame } from '../../corrupt/link/link.js'
import type { AttackAction } from '../attack.js'
import { checkArgument } from '../check-dictation.js'
import type { Dictator } from '../dictator.js'
import type { Dictated } from '../receipt.js'
import type { FrameEvent } from './gossip.js'

export function frameBytes(frame: RpcInit | Uint8Array): Uint8Array {
  if (frame instanceof Uint8Array) return new Uint8Array(frame)
  checkArgument('a frame', frame, ['subscriptions', 'messages', 'control'])
  checkArgument("a frame's control", frame.control ?? {}, CONTROL_FIELDS)
  return encodeRpc(frame)
}

/** A frame as a handler sees it. It is a copy, as the router gives the same bytes to other peers. */
export function readFrame(original: Uint8Array): Pick<FrameEvent, 'bytes' | 'frame' | 'malformed'> {
  const bytes = new Uint8Array(original)
  const frame = tryDecodeRpc(bytes)
  return { bytes, frame: frame ?? { subscriptions: [], messages: [] }, malformed: !frame }
}

/** What stands for a message's type in the trace, such as `gossip:ihave+graft`. */
export function frameType(frame: RpcInit | Uint8Array): string {
  return `gossip:${frame instanceof Uint8Array ? 'bytes' : partsOf(frame).join('+') || 'empty'}`
}

/** A frame in a handler's hands. */
export class CaughtFrame<M extends Message> implements FrameEvent {
  readonly node: string
  readonly peer: string
  readonly direction: FrameDirection
  readonly bytes: Uint8Array
  readonly frame: Rpc
  readonly malformed: boolean
  readonly #dictator: Dictator<M>
  readonly #original: Frame
  readonly #type: string
  #acted = false

  constructor(dictator: Dictator<M>, node: string, original: Frame) {
    this.#dictator = dictator
    this.#original = original
    this.node = node
    this.peer = original.peer
    this.direction = original.direction
    const { bytes, frame, malformed } = readFrame(original.payload)
    this.bytes = bytes
    this.frame = frame
    this.malformed = malformed
    this.#type = frameType(malformed ? bytes : frame)
  }

  pass(): void {
    this.#record('pass', this.#type)
    this.#dictator.pass(this.node, this.#original)
  }

  delay(duration: Duration): void {
    const dictator = this.#dictator
    dictator.init.clock.after(duration, () => dictator.pass(this.node, this.#original))
    this.#record('delay', this.#type)
  }

  replace(frame: RpcInit | Uint8Array): Dictated {
    const payload = frameBytes(frame)
    this.#record('forge', frameType(frame))
    return this.#dictator.dictate(this.node, [{ ...this.#original, payload }])
  }

  /** The handler has returned. */
  finish(): void {
    if (!this.#acted) this.#record('drop', this.#type)
  }

  #record(action: AttackAction, type: string): void {
    const targets = [this.direction === 'outbound' ? this.peer : this.node]
    this.#acted = true
    this.#dictator.note(action, this.node, { type, targets })
  }
}
