import { formatMs } from '../../base/duration.js'
import { errorText } from '../../base/errors.js'
import { SendFailedError } from '../../engine/errors.js'
import type { Queued } from '../../network/underlay.js'
import type { Context } from '../context.js'
import type { Tap } from '../tap/tap.js'
import { QUEUE_BYTES_MAX, Room } from '../waits.js'
import type { Router } from './router.js'

interface Publication {
  readonly envelope: Uint8Array
  readonly deadlineMs: number
}

/** About what a message costs beyond its bytes, so that small ones also fill a queue. */
const MESSAGE_COST_BYTES = 4096
const TURN_BYTES = 256 * 1024
const QUEUE_BYTES = 1024 * 1024
const CONGESTED_BYTES = 1024 * 1024
const CONGESTION_POLL_MS = 5

/** Hands one topic's messages to the router, in order, once somebody is there to take them. */
export class Publisher {
  readonly #context: Context
  readonly #router: Router
  readonly #tap: Tap
  readonly #topic: string
  readonly #room = new Room()
  #queue: Publication[] = []
  #queuedBytes = 0
  #turnBytes = 0
  #stopped = false

  constructor(context: Context, router: Router, tap: Tap, topic: string) {
    this.#context = context
    this.#router = router
    this.#tap = tap
    this.#topic = topic
  }

  publish(envelope: Uint8Array): Queued {
    const { clock, settings } = this.#context
    if (this.#queuedBytes > QUEUE_BYTES_MAX) {
      this.#fail(envelope, 'its queue is full')
      return undefined
    }
    const idle = this.#queuedBytes === 0
    this.#queue.push({ envelope, deadlineMs: clock.now() + settings.publishTimeoutMs })
    this.#queuedBytes += envelope.length + MESSAGE_COST_BYTES
    if (idle) void this.#drain()
    return this.#queuedBytes > QUEUE_BYTES ? this.#room.wait() : undefined
  }

  stop(): void {
    this.#stopped = true
    this.#room.open()
  }

  async #drain(): Promise<void> {
    while (this.#queue.length > 0) {
      const batch = this.#queue
      this.#queue = []
      for (const publication of batch) {
        if (this.#stopped) return
        const cost = publication.envelope.length + MESSAGE_COST_BYTES
        await this.#send(publication).catch((error: unknown) => {
          this.#fail(publication.envelope, errorText(error))
        })
        this.#turnBytes += cost
        if (this.#turnBytes > TURN_BYTES) await this.#yield(publication)
        this.#queuedBytes -= cost
        if (this.#queuedBytes <= QUEUE_BYTES) this.#room.open()
      }
    }
  }

  async #send({ envelope, deadlineMs }: Publication): Promise<void> {
    const { waits, clock, settings } = this.#context
    const { gossipsub } = this.#router
    try {
      await gossipsub.publish(this.#topic, envelope)
    } catch (error) {
      if (!errorText(error).includes('NoPeersSubscribedToTopic')) throw error
      const heard = (): boolean => this.#router.subscribers(this.#topic).length > 0
      if (await waits.until(heard, deadlineMs - clock.now())) {
        await gossipsub.publish(this.#topic, envelope)
      } else {
        this.#fail(envelope, `no peer subscribed within ${formatMs(settings.publishTimeoutMs)}`)
      }
    }
  }

  /** Lets the sockets work. It keeps pace with the fastest peer, so no slow one can stall it. */
  async #yield({ deadlineMs }: Publication): Promise<void> {
    const { clock, defer } = this.#context
    this.#turnBytes = 0
    await new Promise<void>(defer)
    const congested = (): boolean => {
      const subscribers = this.#router.subscribers(this.#topic)
      const backlog = (peer: string): number => this.#tap.link(peer)?.bufferedBytes ?? 0
      return subscribers.length > 0 && subscribers.every((peer) => backlog(peer) > CONGESTED_BYTES)
    }
    while (congested() && clock.now() < deadlineMs) await clock.sleep(CONGESTION_POLL_MS)
  }

  #fail(envelope: Uint8Array, reason: string): void {
    const { self, receiver, traffic } = this.#context
    const text = `${self.instance} cannot publish on the topic "${this.#topic}": ${reason}`
    traffic.sendFailures++
    receiver.sendFailed(envelope, undefined, new SendFailedError(text))
  }
}
