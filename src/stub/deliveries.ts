import { formatMs, toMs, type Duration } from '../base/duration.js'
import { ConfigError, TimeoutError } from '../base/errors.js'
import { checkKnown } from '../base/text.js'
import type { Message } from '../codec/codec.js'
import type { MessageBuffer, PendingMessage } from './buffer.js'
import { realNow, realSleep, type Courier, type DeliveryOptions } from './courier.js'

/** How `deliverAllEventually` waits for its condition. */
export interface EventuallyOptions {
  /** Default: 10s. */
  readonly timeout?: Duration
  /** The pause between attempts. Default: 10ms. */
  readonly interval?: Duration
}

/** How `startContinuousDelivery` paces its rounds. */
export interface ContinuousOptions {
  /** The pause between rounds. Default: 10ms. */
  readonly interval?: Duration
  /** Whether each round delivers the replies that it causes, too. Default: true. */
  readonly recursive?: boolean
}

/** What a hub shares with its networks. */
export interface DeliveryState<M extends Message> {
  readonly courier: Courier<M>
  continuous?: {
    readonly stop: AbortController
    readonly ended: Promise<{ error: unknown } | undefined>
  }
}

/**
 * The ways to move messages. A hub has one buffer, so these do the same on the hub and on any of
 * its networks. Each rejects with an `EngineError` if an engine has thrown.
 */
export abstract class Deliveries<M extends Message> {
  readonly #state: DeliveryState<M>

  /** @internal */
  constructor(state: DeliveryState<M>) {
    this.#state = state
  }

  /** The messages that await delivery. */
  get buffer(): MessageBuffer<M> {
    return this.#state.courier.buffer
  }

  /** Delivers every pending message, and every reply, until none is left. */
  deliverAll(options: DeliveryOptions = {}): Promise<void> {
    return this.#state.courier.run(() => 'deliver', true, options)
  }

  /** Like `deliverAll`, but drops for good what `shouldDrop` picks. */
  deliverAllExcept(
    shouldDrop: (pending: PendingMessage<M>) => boolean,
    options: DeliveryOptions = {},
  ): Promise<void> {
    return this.#state.courier.run((one) => (shouldDrop(one) ? 'drop' : 'deliver'), true, options)
  }

  /** One pass, which delivers what `shouldDeliver` picks. The rest stays, ahead of any replies. */
  deliverSome(
    shouldDeliver: (pending: PendingMessage<M>) => boolean,
    options: DeliveryOptions = {},
  ): Promise<void> {
    const { courier } = this.#state
    return courier.run((one) => (shouldDeliver(one) ? 'deliver' : 'keep'), false, options)
  }

  /** Keeps delivering until `condition` holds. For engines that act on timers. */
  async deliverAllEventually(
    condition: () => boolean | Promise<boolean>,
    options: EventuallyOptions = {},
  ): Promise<void> {
    const { timeout = '10s', interval = 10 } = options
    checkKnown('deliverAllEventually', 'option', Object.keys(options), ['timeout', 'interval'])
    const endMs = realNow() + toMs(timeout)
    for (;;) {
      await this.deliverAll({ waitFor: 'delivery' })
      if (await condition()) return
      if (realNow() >= endMs) {
        throw new TimeoutError(`waited ${formatMs(toMs(timeout))} for ${condition.toString()}`)
      }
      await realSleep(Math.min(toMs(interval), endMs - realNow()))
    }
  }

  /** `deliverAllEventually`, with its timeout and interval as arguments. */
  deliverAllEventuallyUntil(
    condition: () => boolean | Promise<boolean>,
    timeout: Duration,
    interval: Duration,
  ): Promise<void> {
    return this.deliverAllEventually(condition, { timeout, interval })
  }

  /** Delivers in the background. An error ends that, and `stopContinuousDelivery` throws it. */
  startContinuousDelivery(options: ContinuousOptions = {}): void {
    const { interval = 10, recursive = true } = options
    checkKnown('startContinuousDelivery', 'option', Object.keys(options), ['interval', 'recursive'])
    if (this.#state.continuous) throw new ConfigError('continuous delivery has already started')
    const intervalMs = toMs(interval)
    const stop = new AbortController()
    const loop = async (): Promise<undefined> => {
      for (;;) {
        await realSleep(intervalMs, stop.signal)
        if (stop.signal.aborted) return
        await this.#state.courier.run(() => 'deliver', recursive, { waitFor: 'delivery' })
      }
    }
    this.#state.continuous = { stop, ended: loop().catch((error: unknown) => ({ error })) }
  }

  /** Resolves once the last round has ended. It may be called at any time, and more than once. */
  async stopContinuousDelivery(): Promise<void> {
    const { continuous } = this.#state
    if (!continuous) return
    this.#state.continuous = undefined
    continuous.stop.abort()
    const failure = await continuous.ended
    if (failure) throw failure.error
  }
}
