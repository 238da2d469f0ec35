import type { Random } from '../../engine/random.js'
import type { EventQueue, Owner } from '../time/event-queue.js'

/** How one node's bytes travel. */
export interface LinkTiming {
  readonly latencyMs: number
  readonly jitterMs: number
  /** Infinity for no limit. */
  readonly bytesPerSecond: number
}

/** The line out of one life of one node, which all its connections share, first come first served. */
export class Uplink {
  /** When the node went down. What had not left by then never arrives. */
  downAtMs = Infinity
  readonly queue: EventQueue
  readonly #timing: LinkTiming
  readonly #random: Random
  #freeAtMs = 0

  constructor(queue: EventQueue, timing: LinkTiming, random: Random) {
    this.queue = queue
    this.#timing = timing
    this.#random = random
  }

  /** Takes a turn on the line, and says when the last byte has left. */
  depart(sizeBytes: number): number {
    const startMs = Math.max(this.queue.nowMs, this.#freeAtMs)
    return (this.#freeAtMs = startMs + (sizeBytes * 1000) / this.#timing.bytesPerSecond)
  }

  delayMs(): number {
    const { latencyMs, jitterMs } = this.#timing
    return jitterMs === 0 ? latencyMs : latencyMs + this.#random.float() * jitterMs
  }
}

/** What takes bytes off a wire. */
export interface Sink {
  arrive(bytes: Uint8Array): void
}

interface Segment {
  readonly departureMs: number
  readonly arrivalMs: number
  /** A function is a signal, such as a handshake or a close. It runs at the far end. */
  readonly to: Sink | (() => void)
  readonly bytes: Uint8Array | undefined
  next: Segment | undefined
}

/** One direction of a connection. As with TCP, nothing on it is lost or overtaken. */
export class Wire {
  readonly #uplink: Uplink
  readonly #receiver: Owner
  #first: Segment | undefined
  #last: Segment | undefined

  constructor(uplink: Uplink, receiver: Owner) {
    this.#uplink = uplink
    this.#receiver = receiver
  }

  send(to: Sink, bytes: Uint8Array): void {
    this.#push(to, bytes, this.#uplink.depart(bytes.length))
  }

  signal(action: () => void): void {
    this.#push(action, undefined, this.#uplink.queue.nowMs)
  }

  #push(to: Segment['to'], bytes: Uint8Array | undefined, departureMs: number): void {
    if (!this.#receiver.alive) return
    const last = this.#last
    // What leaves together travels together, and costs the simulator one event.
    const arrivalMs =
      last?.departureMs === departureMs
        ? last.arrivalMs
        : Math.max(last?.arrivalMs ?? 0, departureMs + this.#uplink.delayMs())
    const segment = { departureMs, arrivalMs, to, bytes, next: undefined }
    if (last) last.next = segment
    else this.#first = segment
    this.#last = segment
    if (last?.arrivalMs !== arrivalMs) this.#uplink.queue.at(arrivalMs, this.#receiver, this.#drain)
  }

  readonly #drain = (): void => {
    const { queue, downAtMs } = this.#uplink
    while (this.#first && this.#first.arrivalMs <= queue.nowMs) {
      const { to, bytes, departureMs, next } = this.#first
      this.#first = next
      if (!next) this.#last = undefined
      if (typeof to === 'function') to()
      else if (departureMs <= downAtMs) to.arrive(bytes as Uint8Array)
    }
  }
}
