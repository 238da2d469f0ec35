import { sha256 } from '../../base/hash.js'
import type { EventSink } from '../../codec/event.js'
import { BadFrameError } from '../errors.js'
import { firstBytes, type FrameSummary } from './frame-summary.js'
import { FrameCutter } from './framing.js'
import type { FrameFormat } from './protocols.js'

export interface FrameLogInit {
  readonly emit: EventSink
  readonly summarize: (format: FrameFormat, bytes: Uint8Array) => FrameSummary
  readonly onError: (error: unknown) => void
}

/** Raw bytes that are all alike, as in a test of speed, read as endless small and equal frames. */
const EQUAL_FRAMES_MAX = 1000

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
  readonly #cutter: FrameCutter
  #framed = true
  #lastId = ''
  #repeats = 0

  constructor(init: FrameLogInit, format: FrameFormat, peer: string, direction: string) {
    this.#init = init
    this.#format = format
    this.#peer = peer
    this.#direction = direction
    this.#cutter = new FrameCutter(format.framer)
  }

  push(chunk: Uint8Array): void {
    if (!this.#framed) {
      this.#traceUnframed(chunk)
      return
    }
    try {
      this.#cutter.push(chunk, this.#traceFrame)
    } catch (error) {
      if (!(error instanceof BadFrameError)) this.#init.onError(error)
      this.flush()
    }
  }

  /** Traces the bytes that made no frame. Whatever follows is traced as it comes. */
  flush(): void {
    this.#framed = false
    this.#traceUnframed(this.#cutter.takeRest())
  }

  readonly #traceFrame = (frame: Uint8Array): void => {
    const id = frameId(frame)
    this.#emit(frame, id, this.#init.summarize(this.#format, frame))
    this.#repeats = id === this.#lastId ? this.#repeats + 1 : 1
    this.#lastId = id
    if (this.#repeats < EQUAL_FRAMES_MAX || this.#format.decode) return
    throw new BadFrameError('the bytes only look like frames')
  }

  #traceUnframed(bytes: Uint8Array): void {
    if (bytes.length === 0) return
    this.#emit(bytes, frameId(bytes), { type: 'unframed', data: firstBytes(bytes) })
  }

  #emit({ length }: Uint8Array, messageId: string, summary: FrameSummary): void {
    const where = { label: this.#direction, channel: this.#format.id, peer: this.#peer }
    this.#init.emit({ kind: 'frame', ...where, messageId, value: length, ...summary })
  }
}
