import { BadFrameError } from '../errors.js'
import { FrameCutter, type Framer } from './framing.js'

/** What a lane asks of its stream. */
export interface LaneOwner {
  /** Whether anybody wants to intercept frames here. */
  wanted(): boolean
  /** Returns the frame to go on with, or undefined if an interceptor took it. */
  intercept(frame: Uint8Array): Uint8Array | undefined
  /** Whether an interceptor takes the lane's end, and will call `finish`. */
  holdsEnd(): boolean
  /** Hands bytes to the next stage: the wire, or the application. */
  forward(bytes: Uint8Array): void
  /** Bytes that were held for an interceptor made no frame, and went on unseen. */
  unframed(bytes: Uint8Array, isFirst: boolean): void
  /** The scenario's framing function failed. */
  failed(error: unknown): void
}

/**
 * One direction of a corrupt node's stream. Bytes go on untouched until an interceptor wants them.
 * From the next frame boundary on, they are held until a frame is whole.
 */
export class Lane {
  readonly #owner: LaneOwner
  readonly #framer: Framer
  /** Undefined once the bytes have turned out not to be frames. */
  #cutter: FrameCutter | undefined
  #diverted = false
  /** How much of the unfinished frame had gone on before the lane was diverted. */
  #goneBytes = 0
  #frames = 0
  #state: 'open' | 'ending' | 'finished' = 'open'
  #onFinished: (() => void)[] = []

  constructor(owner: LaneOwner, framer: Framer) {
    this.#owner = owner
    this.#framer = framer
    this.#cutter = new FrameCutter(framer)
  }

  get finished(): boolean {
    return this.#state === 'finished'
  }

  /** Whether the lane took the chunk. If not, the caller passes it on. */
  take(chunk: Uint8Array): boolean {
    const cutter = this.#cutter
    if (!cutter) return false
    // A diverted lane stays so, or later frames would overtake those that an attacker still holds.
    this.#diverted ||= this.#owner.wanted()
    const diverted = this.#diverted
    try {
      // The writer may use its buffer again while the lane still holds a part of it.
      cutter.push(diverted ? new Uint8Array(chunk) : chunk, diverted ? this.#cut : ignore)
      if (!diverted) this.#goneBytes = cutter.buffered
    } catch (error) {
      if (!(error instanceof BadFrameError)) this.#owner.failed(error)
      this.flush()
    }
    return diverted
  }

  /** Sends a frame on, past the interceptors. False if the lane has finished. */
  send(frame: Uint8Array, unframed = false): boolean {
    if (this.finished) return false
    this.#owner.forward(unframed ? frame : this.#framer.wrap(frame))
    return true
  }

  /** No more bytes will come. `then` runs once no frame can follow: at once, or on `finish`. */
  end(then: () => void): void {
    if (this.finished) {
      then()
      return
    }
    this.#onFinished.push(then)
    if (this.#state === 'ending') return
    this.#state = 'ending'
    this.flush()
    if (!this.#owner.holdsEnd()) this.finish()
  }

  /** Lets an end that was held go on. */
  release(): void {
    if (this.#state === 'ending') this.finish()
  }

  finish(): void {
    this.#state = 'finished'
    for (const then of this.#onFinished.splice(0)) then()
  }

  /** Stops cutting frames, and sends on what it holds of an unfinished one. */
  flush(): void {
    const rest = this.#cutter?.takeRest().subarray(this.#goneBytes)
    this.#cutter = undefined
    if (!this.#diverted || !rest?.length) return
    this.#owner.unframed(rest, this.#frames === 0 && this.#goneBytes === 0)
    this.send(rest, true)
  }

  readonly #cut = (frame: Uint8Array, whole: Uint8Array): void => {
    const gone = this.#goneBytes
    this.#goneBytes = 0
    this.#frames++
    const passed = gone > 0 ? frame : this.#owner.intercept(frame)
    if (passed === frame) this.send(whole.subarray(gone), true)
    else if (passed) this.send(passed)
  }
}

function ignore(): void {
  // An undiverted lane follows the frames only to know where the next one starts.
}
