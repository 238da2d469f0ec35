import type { Random } from '../../engine/random.js'
import type { Owner } from '../owner/owner.js'
import { Lane, SharedLine, type Timeline } from './shared-line.js'

export type { Timeline }

/** How one node's bytes travel. */
export interface LinkTiming {
  readonly latencyMs: number
  /** The latency to each region that has one of its own. */
  readonly latencyToMs?: ReadonlyMap<string, number>
  readonly region?: string
  readonly jitterMs: number
  /** Infinity for no limit. */
  readonly bytesPerSecond: number
  /** Whether connections send side by side. Otherwise each write waits for those before it. */
  readonly fair?: boolean
  readonly downlinkBytesPerSecond?: number
}

/** How one incarnation of a node is attached to the network. All its connections share it. */
export class Uplink {
  /** When the node went down. What had not left by then never arrives. */
  downAtMs = Infinity
  readonly queue: Timeline
  /** Absent where writes take turns, or there is no limit. */
  readonly outward: SharedLine | undefined
  /** Absent where there is no limit. */
  readonly inward: SharedLine | undefined
  readonly #timing: LinkTiming
  readonly #random: Random
  #freeAtMs = 0

  constructor(queue: Timeline, timing: LinkTiming, random: Random) {
    const line = (rate = Infinity): SharedLine | undefined =>
      rate === Infinity ? undefined : new SharedLine(queue, rate)
    this.queue = queue
    this.outward = timing.fair ? line(timing.bytesPerSecond) : undefined
    this.inward = line(timing.downlinkBytesPerSecond)
    this.#timing = timing
    this.#random = random
  }

  /** When a write that takes its turn now would begin to leave. */
  get turnMs(): number {
    return Math.max(this.queue.nowMs, this.#freeAtMs)
  }

  /** Takes a turn on the line, and says when the last byte has left. */
  depart(sizeBytes: number): number {
    return (this.#freeAtMs = this.turnMs + (sizeBytes * 1000) / this.#timing.bytesPerSecond)
  }

  /** Draws how long one byte is under way. */
  delayMs(to?: Uplink): number {
    const { latencyMs: usualMs, latencyToMs, jitterMs } = this.#timing
    const latencyMs = (to && latencyToMs?.get(to.#timing.region ?? '')) ?? usualMs
    return jitterMs === 0 ? latencyMs : latencyMs + this.#random.float() * jitterMs
  }
}

/** What a wire carries: bytes, or something that stands for so many. */
interface Load {
  readonly length: number
}

/** What takes a load off a wire. */
export interface Sink<L extends Load = Uint8Array> {
  arrive(load: L): void
}

/** Not a literal: V8 would see many of those outlive a collection, and make them in the old heap. */
class Segment {
  /** Whether the receiver's downlink is still taking it in. */
  downloading = false
  next: Segment | undefined

  constructor(
    /** A function is a signal, such as a handshake or a close. It runs at the far end. */
    readonly to: Sink<Load> | (() => void),
    readonly load: Load | undefined,
    public departureMs: number,
    /** When its last byte reaches the far end. Infinity while it is still leaving. */
    public arrivalMs: number,
  ) {}
}

/**
 * One direction of a connection. As with TCP, nothing on it is lost or overtaken. A receiver takes
 * in the first bytes of a write while the rest are still leaving, so the slower end sets the pace.
 */
export class Wire {
  readonly #uplink: Uplink
  readonly #queue: Timeline
  readonly #receiver: Owner
  readonly #remote: Uplink | undefined
  readonly #outward: Lane | undefined
  readonly #inward: Lane | undefined
  #first: Segment | undefined
  #last: Segment | undefined
  #firstByteMs = 0
  readonly #onArrival = this.#drain.bind(this)

  /** Without `remote`, the receiver's region and downlink play no part. */
  constructor(uplink: Uplink, receiver: Owner, remote?: Uplink) {
    this.#uplink = uplink
    this.#queue = uplink.queue
    this.#receiver = receiver
    this.#remote = remote
    this.#outward = uplink.outward && new Lane(uplink.outward)
    this.#inward = remote?.inward && new Lane(remote.inward)
  }

  send<L extends Load>(to: Sink<L>, load: L): void {
    if (this.#outward ?? this.#inward) this.#sendOnSharedLines(to, load)
    else this.#push(to, load, this.#uplink.depart(load.length))
  }

  signal(action: () => void): void {
    this.#push(action, undefined, this.#uplink.queue.nowMs)
  }

  #push(to: Segment['to'], load: Load | undefined, departureMs: number): void {
    if (!this.#receiver.alive) return
    const last = this.#last?.arrivalMs === Infinity ? undefined : this.#last
    // What leaves together travels together, and costs the simulator one event.
    const arrivalMs =
      last?.departureMs === departureMs
        ? last.arrivalMs
        : Math.max(last?.arrivalMs ?? 0, departureMs + this.#uplink.delayMs(this.#remote))
    this.#append(new Segment(to, load, departureMs, arrivalMs))
    if (last?.arrivalMs !== arrivalMs) this.#drainAt(arrivalMs)
  }

  #sendOnSharedLines(to: Sink<Load>, load: Load): void {
    if (!this.#receiver.alive) return
    const uplink = this.#uplink
    const delayMs = uplink.delayMs(this.#remote)
    const segment = new Segment(to, load, Infinity, Infinity)
    segment.downloading = this.#inward !== undefined
    this.#append(segment)
    const begin = (atMs = uplink.queue.nowMs): void => this.#download(segment, atMs + delayMs)
    const leave = (atMs = uplink.queue.nowMs): void => {
      segment.departureMs = atMs
      this.#drainAt((segment.arrivalMs = atMs + delayMs))
    }
    if (this.#outward) this.#outward.add(load.length, leave, begin)
    else {
      begin(uplink.turnMs)
      leave(uplink.depart(load.length))
    }
  }

  #download(segment: Segment, firstByteMs: number): void {
    const line = this.#remote?.inward
    if (!line) return
    const { queue } = this.#uplink
    this.#firstByteMs = Math.max(this.#firstByteMs, firstByteMs)
    queue.at(this.#firstByteMs, line.owner, () => {
      this.#inward?.add(segment.load?.length ?? 0, () => {
        segment.downloading = false
        if (segment.arrivalMs <= queue.nowMs) this.#drainAt(queue.nowMs)
      })
    })
  }

  #append(segment: Segment): void {
    if (this.#last) this.#last.next = segment
    else this.#first = segment
    this.#last = segment
  }

  #drainAt(timeMs: number): void {
    this.#queue.at(timeMs, this.#receiver, this.#onArrival)
  }

  #drain(): void {
    const queue = this.#queue
    const { downAtMs } = this.#uplink
    while (this.#first && this.#first.arrivalMs <= queue.nowMs && !this.#first.downloading) {
      const { to, load, departureMs, next } = this.#first
      this.#first = next
      if (!next) this.#last = undefined
      if (typeof to === 'function') to()
      else if (departureMs <= downAtMs) to.arrive(load as Load)
    }
  }
}
