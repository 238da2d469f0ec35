import type { Duration } from '../../base/duration.js'
import type { FrameDirection } from '../../corrupt/gossip/frames.js'
import type { OneOrMany, StandingOrder } from '../frames.js'
import type { Dictated } from '../receipt.js'

/** Which frames a handler gets. Whatever is left out does not narrow it. */
export interface StreamFilter {
  /** The corrupt nodes to listen at. */
  readonly nodes?: OneOrMany<string>
  /** Protocol ids, such as `/ipfs/kad/1.0.0`. */
  readonly protocol?: OneOrMany<string>
  /** The frame's, seen from the corrupt node, whoever opened the stream. */
  readonly direction?: FrameDirection
  readonly peers?: OneOrMany<string>
}

/** How a frame is written. */
export interface StreamSendOptions {
  /** Writes the bytes as they are, with no length in front. Default: false. */
  readonly unframed?: boolean
}

/**
 * A frame on a stream between a corrupt node and a peer. It goes nowhere unless the handler acts.
 * The stream's end waits for the handler, for `delay`, and for the `attack.clock` timers of a handler
 * that has done nothing else. What is sent after the end is dropped.
 */
export interface StreamFrameEvent<Frame = unknown> {
  /** The corrupt node at which it was caught. */
  readonly node: string
  /** The node at the other end. */
  readonly peer: string
  readonly protocol: string
  readonly direction: FrameDirection
  /** The stream's number at this node, which a request shares with its response. */
  readonly stream: number
  /** Without the length in front. */
  readonly bytes: Uint8Array
  /** What the protocol's decoder made of the bytes. Undefined if it has none, or they are malformed. */
  readonly frame: Frame | undefined
  readonly malformed: boolean
  /** Lets the original go on, untouched. Each further call repeats it. */
  pass(): void
  /** Lets the original go on later. Other handlers run meanwhile, and later frames may overtake it. */
  delay(duration: Duration): void
  /** Lets other bytes go on in its place, or a value if the protocol has an encoder. */
  replace(frame: Uint8Array | Frame, options?: StreamSendOptions): Dictated
  /** Sends a frame the other way on the same stream, as an answer would go. */
  reply(frame: Uint8Array | Frame, options?: StreamSendOptions): Dictated
  /** Resets the stream at both ends. */
  reset(): Dictated
}

/** A stream that the attacker opened. The corrupt node's own code knows nothing of it. */
export interface AttackerStream<Frame = unknown> {
  /** Writes one frame: bytes, or a value if the protocol has an encoder. */
  send(frame: Uint8Array | Frame, options?: StreamSendOptions): Dictated
  /**
   * The peer's next frame, or undefined once the peer has ended the stream. It rejects with a
   * `TimeoutError` if neither comes in time. Default: 30s.
   */
  read(options?: {
    readonly timeout?: Duration
  }): Promise<Pick<StreamFrameEvent<Frame>, 'bytes' | 'frame' | 'malformed'> | undefined>
  /** Ends the writing. An application's peer can still answer. */
  close(): Dictated
  reset(): Dictated
}

/**
 * An attacker's hold on the streams of every protocol, above encryption. Corrupt applications have
 * streams on every runtime, and corrupt engines on all but `sim`.
 *
 * @example
 * ```ts
 * import type { Attack, KadFrame, Message } from 'turncoat'
 *
 * export function forgeRecords(attack: Attack<Message>): void {
 *   const filter = { protocol: '/ipfs/kad/1.0.0', direction: 'outbound' } as const
 *   attack.streams.onFrame<KadFrame>(filter, (event) => {
 *     const { frame } = event
 *     if (frame?.type !== 'GET_VALUE' || !frame.record) return event.pass()
 *     return event.replace({ ...frame, record: { ...frame.record, value: Uint8Array.of(0) } })
 *   })
 * }
 * ```
 */
export interface StreamAttack {
  /** Diverts frames to a handler. Of several that match a frame, the earliest gets it. */
  onFrame<Frame = unknown>(
    filter: StreamFilter,
    handler: (event: StreamFrameEvent<Frame>) => unknown,
  ): StandingOrder
  /** Opens a stream from a corrupt node to a member. It rejects if the member refuses the protocol. */
  open<Frame = unknown>(stream: {
    readonly from: string
    readonly to: string
    readonly protocol: string
  }): Promise<AttackerStream<Frame>>
}
