import { sha256 } from '../../base/hash.js'
import type { EventSink } from '../../codec/event.js'
import { BadFrameError } from '../errors.js'
import type { FrameSummary } from './frame-summary.js'
import { FrameCutter, FRAMERS } from './framing.js'
import type { FrameFormat } from './protocols.js'

export interface FrameLogInit {
  readonly emit: EventSink
  readonly summarize: (format: FrameFormat, bytes: Uint8Array) => FrameSummary
  readonly onError: (error: unknown) => void
}

/** The same for equal frames, wherever they are seen. */
export function frameId(frame: Uint8Array): string {
  return sha256(frame).toString('hex', 0, 8)
}

/** Traces the frames that cross the wire in one direction of a stream. It only reads. */
export class FrameLog {
  readonly #init: FrameLogInit
  readonly #format: FrameFormat
  readonly #peer: string
  readonly #direction: string
  #cutter: FrameCutter

  constructor(init: FrameLogInit, format: FrameFormat, peer: string, direction: string) {
    this.#init = init
    this.#format = format
    this.#peer = peer
    this.#direction = direction
    this.#cutter = new FrameCutter(format.framer)
  }

  push(chunk: Uint8Array): void {
    try {
      this.#cutter.push(chunk, this.#trace)
    } catch (error) {
      if (!(error instanceof BadFrameError)) this.#init.onError(error)
      this.flush()
    }
  }

  /** Traces the bytes that made no frame. Whatever follows is traced as it comes. */
  flush(): void {
    const rest = this.#cutter.takeRest()
    this.#cutter = new FrameCutter(FRAMERS.chunks)
    this.#trace = (bytes) => {
      const plain = { ...this.#format, decode: undefined, builtIn: undefined }
      this.#emit(bytes, { ...this.#init.summarize(plain, bytes), type: 'unframed' })
    }
    if (rest.length > 0) this.#trace(rest)
  }

  #trace = (frame: Uint8Array): void => {
    this.#emit(frame, this.#init.summarize(this.#format, frame))
  }

  #emit(frame: Uint8Array, { type, data }: FrameSummary): void {
    this.#init.emit({
      kind: 'frame',
      label: this.#direction,
      channel: this.#format.id,
      peer: this.#peer,
      messageId: frameId(frame),
      value: frame.length,
      type,
      data,
    })
  }
}
