import { formatMs } from '../../base/duration.js'
import { TimeoutError } from '../../base/errors.js'
import type { Timer } from '../../engine/clock.js'
import { SendFailedError } from '../../engine/errors.js'
import type { Queued } from '../../network/underlay.js'
import type { Context } from '../context.js'
import { BadFrameError } from '../errors.js'
import { FrameReader } from '../frames.js'
import type { HostStream } from '../host/host.js'
import { QUEUE_BYTES_MAX, Room } from '../waits.js'
import { ACK_BYTES_MAX, decodeAck, encodeBatch } from './frames.js'

export interface UnicastRoute {
  readonly instance: string
  readonly member: string
  open(): Promise<HostStream>
  /** Marks the connection as in use. */
  touch(): void
}

/**
 * Sends to one instance over a kept stream. An envelope stays queued until it is acknowledged, and
 * goes out again on the next stream if this one breaks; the network above drops the repeats.
 */
export class UnicastSender {
  readonly #context: Context
  readonly #route: UnicastRoute
  readonly #room = new Room()
  #queue: Uint8Array[] = []
  #queuedBytes = 0
  /** How many of the queue are on the current stream. */
  #written = 0
  #acknowledged = 0
  #stream: HostStream | undefined
  /** Tells the callbacks of an abandoned stream from those of the current one. */
  #attempt = 0
  #opening = false
  #flushing = false
  #failures = 0
  #progressAtMs = 0
  #timer: Timer | undefined

  constructor(context: Context, route: UnicastRoute) {
    this.#context = context
    this.#route = route
  }

  get isIdle(): boolean {
    return this.#queue.length === 0
  }

  send(envelope: Uint8Array): Queued {
    if (this.#queuedBytes > QUEUE_BYTES_MAX) {
      this.#report(envelope, new SendFailedError('the queue is full'))
      return undefined
    }
    if (this.#queue.length === 0) this.#watch()
    this.#queue.push(envelope)
    this.#queuedBytes += envelope.length
    if (!this.#stream) {
      if (!this.#opening) void this.#open()
    } else if (!this.#flushing) {
      this.#flushing = true
      this.#context.defer(this.#flush)
    }
    const full = this.#queuedBytes >= this.#context.settings.unicastQueueBytes
    return full ? this.#room.wait() : undefined
  }

  /** Gives up on all that is queued. Some of it may have arrived without an acknowledgement. */
  fail(cause: Error): void {
    const failed = this.#queue
    this.#abandonStream()
    this.#queue = []
    this.#queuedBytes = this.#failures = 0
    this.#room.open()
    for (const envelope of failed) this.#report(envelope, cause)
  }

  #report(envelope: Uint8Array, cause: Error): void {
    this.#context.traffic.sendFailures++
    this.#context.receiver.sendFailed(envelope, this.#route.member, cause)
  }

  async #open(): Promise<void> {
    const attempt = this.#attempt
    this.#opening = true
    let stream: HostStream
    try {
      stream = await this.#route.open()
    } catch (error) {
      this.#broke(attempt, error as Error)
      return
    }
    if (attempt !== this.#attempt) {
      stream.close()
      return
    }
    this.#opening = false
    this.#stream = stream
    const acks = new FrameReader(ACK_BYTES_MAX, (frame) => this.#acknowledge(decodeAck(frame)))
    stream.read({
      data: (chunk) => {
        try {
          if (attempt === this.#attempt) acks.push(chunk)
        } catch (error) {
          this.#broke(attempt, error as Error)
        }
      },
      closed: (error) => this.#broke(attempt, error ?? new SendFailedError('the stream closed')),
    })
    this.#flush()
  }

  readonly #flush = (): void => {
    this.#flushing = false
    this.#route.touch()
    while (this.#stream && this.#written < this.#queue.length) {
      const { frame, end } = encodeBatch(this.#queue, this.#written)
      this.#written = end
      this.#stream.write(frame)
    }
  }

  #acknowledge(total: number): void {
    const count = total - this.#acknowledged
    if (count <= 0 || count > this.#written) {
      throw new BadFrameError(`${this.#route.instance} acknowledged what was not sent`)
    }
    for (const { length } of this.#queue.splice(0, count)) this.#queuedBytes -= length
    this.#acknowledged = total
    this.#written -= count
    this.#failures = 0
    this.#progressAtMs = this.#context.clock.now()
    this.#context.traffic.unicastsOut += count
    if (this.#queuedBytes < this.#context.settings.unicastQueueBytes) this.#room.open()
  }

  /** Starts the deadline. One timer serves many messages: it looks at the last progress. */
  #watch(): void {
    this.#progressAtMs = this.#context.clock.now()
    this.#timer ??= this.#context.clock.after(this.#context.settings.unicastTimeoutMs, this.#check)
  }

  readonly #check = (): void => {
    const { clock, settings } = this.#context
    const leftMs = this.#progressAtMs + settings.unicastTimeoutMs - clock.now()
    this.#timer = undefined
    if (this.#queue.length === 0) return
    if (leftMs >= 1) this.#timer = clock.after(leftMs, this.#check)
    else {
      const text = `${this.#route.instance} was silent for ${formatMs(settings.unicastTimeoutMs)}`
      this.#broke(this.#attempt, new TimeoutError(text))
    }
  }

  #broke(attempt: number, cause: Error): void {
    if (attempt !== this.#attempt) return
    const { clock, settings } = this.#context
    // A stream that has worked may just have been pruned, so its successor need not wait.
    const delayMs = this.#acknowledged > 0 ? 0 : settings.unicastRetryDelayMs
    this.#abandonStream()
    if (this.#queue.length === 0) return
    if (this.#failures++ >= settings.unicastRetries) {
      this.fail(cause)
      return
    }
    this.#opening = true
    this.#timer = clock.after(delayMs, () => {
      this.#timer = undefined
      this.#watch()
      return this.#open()
    })
  }

  #abandonStream(): void {
    const stream = this.#stream
    this.#attempt++
    this.#timer?.cancel()
    this.#stream = this.#timer = undefined
    this.#opening = false
    this.#written = this.#acknowledged = 0
    stream?.close()
  }
}
