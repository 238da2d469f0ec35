import { pause, poll } from '../base/deadline.js'
import { toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { duration, flag, options as optionsOf } from '../base/fields.js'
import { checkOptions } from '../base/problem.js'
import { checkFunction, isMatch } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import type { MessageBuffer, PendingMessage } from './buffer.js'
import type { Courier, DeliveryOptions } from './courier.js'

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

const eventuallySchema = optionsOf<EventuallyOptions>({ timeout: duration, interval: duration })
const continuousSchema = optionsOf<ContinuousOptions>({ interval: duration, recursive: flag })

function picker<T>(method: string, pick: (pending: T) => unknown): (pending: T) => boolean {
  const what = `the argument of ${method}`
  checkFunction(what, pick, "({ to }) => to === 'a'")
  return (pending) => isMatch(what, pick(pending))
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
  async deliverAllExcept(
    shouldDrop: (pending: PendingMessage<M>) => boolean,
    options: DeliveryOptions = {},
  ): Promise<void> {
    const drops = picker('deliverAllExcept', shouldDrop)
    return this.#state.courier.run((one) => (drops(one) ? 'drop' : 'deliver'), true, options)
  }

  /** One pass, which delivers what `shouldDeliver` picks. The rest stays, ahead of any replies. */
  async deliverSome(
    shouldDeliver: (pending: PendingMessage<M>) => boolean,
    options: DeliveryOptions = {},
  ): Promise<void> {
    const delivers = picker('deliverSome', shouldDeliver)
    return this.#state.courier.run((one) => (delivers(one) ? 'deliver' : 'keep'), false, options)
  }

  /** Keeps delivering until `condition` holds. For engines that act on timers. */
  async deliverAllEventually(
    condition: () => boolean | Promise<boolean>,
    options: EventuallyOptions = {},
  ): Promise<void> {
    checkFunction('the condition of deliverAllEventually', condition, '() => received.length > 0')
    checkOptions('the options of deliverAllEventually', eventuallySchema, options)
    const { timeout = '10s', interval = 10 } = options
    const deliverAndAsk = async (): Promise<boolean> => {
      await this.deliverAll({ waitFor: 'delivery' })
      return condition()
    }
    const missing = (): string => condition.toString()
    await poll(deliverAndAsk, { timeoutMs: toMs(timeout), intervalMs: toMs(interval), missing })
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
    checkOptions('the options of startContinuousDelivery', continuousSchema, options)
    const { interval = 10, recursive = true } = options
    if (this.#state.continuous) throw new ConfigError('continuous delivery has already started')
    const intervalMs = toMs(interval)
    const stop = new AbortController()
    const loop = async (): Promise<undefined> => {
      for (;;) {
        await pause(intervalMs, stop.signal)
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
