import { isThenable } from '../../base/user-function.js'
import type { Message } from '../../codec/codec.js'
import type { EventSink } from '../../codec/event.js'
import type { Clock } from '../../engine/clock.js'
import type { MessageProcessor } from '../../engine/network.js'
import { DROPPED, inboundEvent, PROCESSED, type Done, type Inbound } from './inbound.js'

interface Item<M extends Message> {
  readonly inbound: Inbound<M>
  readonly done: Done | undefined
  next: Item<M> | undefined
}

/** The waiting messages of one channel. */
interface Lane<M extends Message> {
  processor: MessageProcessor<M> | undefined
  head: Item<M> | undefined
  tail: Item<M> | undefined
  busy: boolean
}

export interface InboundQueueInit {
  readonly capacity: number
  readonly capacityBytes: number
  readonly clock: Clock
  readonly emit: EventSink
  readonly onError: (error: unknown) => void
  /** How long each message keeps its channel busy before it is processed. */
  readonly processingLatencyMs: number
}

/** Hands messages to processors: in order and one at a time on each channel, within one bound. */
export class InboundQueue<M extends Message> {
  readonly #init: InboundQueueInit
  readonly #lanes = new Map<string, Lane<M>>()
  #size = 0
  #sizeBytes = 0
  #held = false

  constructor(init: InboundQueueInit) {
    this.#init = init
  }

  setProcessor(channel: string, processor: MessageProcessor<M> | undefined): void {
    this.#lane(channel).processor = processor
  }

  /** While held, messages wait, whether or not their channel has a processor. */
  setHeld(held: boolean): void {
    this.#held = held
    for (const lane of this.#lanes.values()) this.#pump(lane)
  }

  readonly enqueue = (inbound: Inbound<M>, done?: Done): void => {
    const { capacity, capacityBytes } = this.#init
    if (this.#size >= capacity || this.#sizeBytes + inbound.sizeBytes > capacityBytes) {
      this.#drop('queue-full', inbound, done)
      return
    }
    const lane = this.#lane(inbound.channel)
    const item: Item<M> = { inbound, done, next: undefined }
    if (lane.tail) lane.tail.next = item
    else lane.head = item
    lane.tail = item
    this.#size++
    this.#sizeBytes += inbound.sizeBytes
    this.#pump(lane)
  }

  #lane(channel: string): Lane<M> {
    let lane = this.#lanes.get(channel)
    if (!lane) {
      lane = { processor: undefined, head: undefined, tail: undefined, busy: false }
      this.#lanes.set(channel, lane)
    }
    return lane
  }

  #pump(lane: Lane<M>): void {
    const { clock, processingLatencyMs } = this.#init
    while (!lane.busy && !this.#held && lane.head) {
      const item = lane.head
      lane.head = item.next
      if (!lane.head) lane.tail = undefined
      this.#size--
      this.#sizeBytes -= item.inbound.sizeBytes
      lane.busy = true
      if (processingLatencyMs === 0) this.#process(lane, item)
      else {
        clock.after(processingLatencyMs, () => {
          this.#process(lane, item)
          this.#pump(lane)
        })
      }
    }
  }

  #process(lane: Lane<M>, { inbound, done }: Item<M>): void {
    if (!lane.processor) {
      lane.busy = false
      this.#drop('unregistered', inbound, done)
      return
    }
    const { channel, origin, transport } = inbound
    this.#init.emit(inboundEvent('deliver', transport, inbound))
    let result: unknown
    try {
      result = lane.processor(inbound.message, { channel, origin, transport })
    } catch (error) {
      this.#failed(lane, done, error)
      return
    }
    if (!isThenable(result)) {
      lane.busy = false
      done?.(PROCESSED)
      return
    }
    result.then(
      () => {
        lane.busy = false
        done?.(PROCESSED)
        this.#pump(lane)
      },
      (error: unknown) => {
        this.#failed(lane, done, error)
        this.#pump(lane)
      },
    )
  }

  #failed(lane: Lane<M>, done: Done | undefined, error: unknown): void {
    lane.busy = false
    this.#init.onError(error)
    done?.({ status: 'failed', error })
  }

  #drop(reason: string, inbound: Inbound<M>, done: Done | undefined): void {
    this.#init.emit(inboundEvent('drop', reason, inbound))
    done?.(DROPPED)
  }
}
