import { waitFor } from '../../base/deadline.js'
import { formatMs, toMs, type Duration } from '../../base/duration.js'
import { errorText, TimeoutError } from '../../base/errors.js'
import { isThenable, refusePromise } from '../../base/user-function.js'
import type { Message } from '../../codec/codec.js'
import { InvalidDictationError } from '../../corrupt/errors.js'
import type { FrameDirection } from '../../corrupt/gossip/frames.js'
import type { StreamFrame } from '../../corrupt/link/link.js'
import { frameId } from '../../p2p/tap/frame-log.js'
import { frameSummaries } from '../../p2p/tap/frame-summary.js'
import { decodeFrame, type FrameFormat } from '../../p2p/tap/protocols.js'
import type { AttackAction } from '../action.js'
import { bytesOf, checkArgument } from '../check-dictation.js'
import type { Dictator } from '../dictator.js'
import { frameBytes } from '../gossip/frame-event.js'
import type { Dictated } from '../receipt.js'
import type { StreamSendOptions } from './streams.js'

export type StreamAddress = Pick<StreamFrame, 'stream' | 'peer' | 'protocol'>

const NO_BYTES = new Uint8Array()
const UNREAD_MAX = 100_000
const summarize = frameSummaries((peerId) => peerId)

/** One direction: how many frames are delayed, and how far its end has come. */
interface DirectionState {
  delayed: number
  end: 'open' | 'held' | 'gone'
}

/** What the attacker knows of one stream of a corrupt node, and how it acts on it. */
export class RemoteStream<M extends Message> {
  readonly #dictator: Dictator<M>
  readonly #node: string
  readonly #address: StreamAddress
  readonly #format: FrameFormat
  readonly #directions: Record<FrameDirection, DirectionState> = {
    inbound: { delayed: 0, end: 'open' },
    outbound: { delayed: 0, end: 'open' },
  }
  /** On a stream that the attacker opened: the peer's frames, and those who wait for one. */
  readonly #unread: Uint8Array[] = []
  readonly #readers = new Set<(frame: Uint8Array | undefined) => void>()

  constructor(dictator: Dictator<M>, node: string, address: StreamAddress, format: FrameFormat) {
    const { stream, peer, protocol } = address
    this.#dictator = dictator
    this.#node = node
    this.#address = { stream, peer, protocol }
    this.#format = format
  }

  decode(bytes: Uint8Array): { frame: unknown; malformed: boolean } {
    const { frame, error } = decodeFrame(this.#format, bytes)
    return { frame, malformed: error !== undefined }
  }

  /** Sends what the attacker made: bytes, or a value for the protocol's encoder. */
  send(
    action: AttackAction,
    direction: FrameDirection,
    frame: unknown,
    options: StreamSendOptions = {},
  ): Dictated {
    checkArgument('the options of a frame', options, ['unframed'])
    const payload = this.#encode(frame)
    const isOpen = this.record(action, direction, payload)
    return this.#dictate(direction, isOpen ? { payload, unframed: options.unframed } : undefined)
  }

  pass(direction: FrameDirection, payload: Uint8Array): void {
    if (this.record('pass', direction, payload)) void this.#dictate(direction, { payload })
  }

  delay(direction: FrameDirection, payload: Uint8Array, duration: Duration): void {
    const delayMs = toMs(duration)
    if (this.record('delay', direction, payload)) this.hold(direction, delayMs, payload)
  }

  /** Keeps one direction from ending for a while, and then sends the payload, if there is one. */
  hold(direction: FrameDirection, delayMs: number, payload?: Uint8Array): void {
    const state = this.#directions[direction]
    state.delayed++
    this.#dictator.init.clock.after(delayMs, () => {
      state.delayed--
      if (payload && state.end !== 'gone') void this.#dictate(direction, { payload })
      if (state.end === 'held') void this.end(direction)
    })
  }

  /** Lets one direction end, once the frames that are delayed in it have gone on. */
  end(direction: FrameDirection): Dictated {
    const state = this.#directions[direction]
    const goes = state.end !== 'gone' && state.delayed === 0
    if (state.end !== 'gone') state.end = goes ? 'gone' : 'held'
    return this.#dictate(direction, goes ? { payload: NO_BYTES, end: true } : undefined)
  }

  reset(): Dictated {
    const { stream, peer, protocol: channel } = this.#address
    this.#dictator.note('reset', this.#node, { channel, targets: [peer] })
    this.abandon()
    return this.#dictator.dictate(this.#node, [{ kind: 'stream-reset', stream }])
  }

  /** Nothing more can be sent or read. */
  abandon(): void {
    this.#directions.outbound.end = 'gone'
    this.receive(undefined)
  }

  /** Counts a hit, unless the stream has ended: what never goes out is a drop. */
  record(action: AttackAction, direction: FrameDirection, frame: Uint8Array): boolean {
    const { peer, protocol: channel } = this.#address
    if (this.#directions[direction].end === 'gone') {
      this.#dictator.init.emit({ kind: 'drop', label: 'stream-closed', peer: this.#node, channel })
      return false
    }
    this.#dictator.note(action, this.#node, {
      channel,
      type: summarize(this.#format, frame).type,
      messageId: frameId(frame),
      payload: action === 'pass' ? undefined : frame,
      targets: [direction === 'outbound' ? peer : this.#node],
    })
    return true
  }

  /** Takes a frame, or the end, of a stream that the attacker opened. */
  receive(frame: Uint8Array | undefined): void {
    const [reader] = this.#readers
    if (!frame) {
      this.#directions.inbound.end = 'gone'
      for (const each of this.#readers) each(undefined)
    } else if (reader) reader(frame)
    else if (this.#unread.length < UNREAD_MAX) this.#unread.push(frame)
    else this.#dictator.init.emit({ kind: 'drop', label: 'unread', peer: this.#node })
  }

  read(timeoutMs: number): Promise<Uint8Array | undefined> {
    if (this.#unread.length > 0 || this.#directions.inbound.end === 'gone') {
      return Promise.resolve(this.#unread.shift())
    }
    const giveUp = (): never => {
      const { peer, protocol } = this.#address
      throw new TimeoutError(`${peer} sent nothing on ${protocol} in ${formatMs(timeoutMs)}`)
    }
    const deadline = { timeoutMs, clock: this.#dictator.init.clock, giveUp }
    return waitFor<Uint8Array | undefined>(deadline, (reader) => {
      this.#readers.add(reader)
      return () => this.#readers.delete(reader)
    })
  }

  #encode(frame: unknown): Uint8Array {
    const format = this.#format
    const what = `a frame of ${format.id}`
    const isValue = frame !== undefined && !(frame instanceof Uint8Array) && !isThenable(frame)
    if (!isValue || !format.encode) return bytesOf(what, frame)
    if (format.builtIn === 'gossipsub') return frameBytes(frame as object)
    const encoder = `the encoder of ${format.id}`
    try {
      return bytesOf(`its result`, refusePromise(encoder, format.encode(frame as never)))
    } catch (cause) {
      throw new InvalidDictationError(`${encoder} failed: ${errorText(cause)}`, { cause })
    }
  }

  #dictate(
    direction: FrameDirection,
    frame: Pick<StreamFrame, 'payload' | 'unframed' | 'end'> | undefined,
  ): Dictated {
    const dictation =
      frame && ({ kind: 'stream-frame', direction, ...this.#address, ...frame } as const)
    return this.#dictator.dictate(this.#node, dictation ? [dictation] : [])
  }
}
