import { z } from 'zod'
import { pause, realClock, timedOut } from '../base/deadline.js'
import { toMs, type Duration } from '../base/duration.js'
import { errorText } from '../base/errors.js'
import { duration, options as optionsOf } from '../base/fields.js'
import { checkOptions } from '../base/problem.js'
import type { Message } from '../codec/codec.js'
import type { Timer } from '../engine/clock.js'
import { Budget, describePending, MessageBuffer, type PendingMessage } from './buffer.js'
import { EngineError } from './errors.js'

/** What a delivery waits for before it resolves. */
export interface DeliveryOptions {
  /** With `delivery`, the call does not wait for async processors to end. Default: processing. */
  readonly waitFor?: 'processing' | 'delivery'
  /** How long to wait for processors. Default: 10s. */
  readonly timeout?: Duration
}

export type Fate = 'deliver' | 'drop' | 'keep'

/** Where a courier takes messages. */
export interface Recipients<M extends Message> {
  /** Calls `done` once, when processing has ended or the message was refused. */
  hand(message: PendingMessage<M>, done: () => void): void
  drop(message: PendingMessage<M>): void
}

const deliverySchema = optionsOf<DeliveryOptions>({
  waitFor: z.enum(['processing', 'delivery']),
  timeout: duration,
})

const FAILURES_SHOWN_MAX = 5

// Taken now, so that deliveries go on while a test fakes the timers.
const { setImmediate: realSetImmediate } = globalThis

/** Empties a buffer, follows the processing that this starts, and keeps what engines throw. */
export class Courier<M extends Message> {
  readonly buffer = new MessageBuffer<M>()
  readonly #recipients: Recipients<M>
  readonly #limit: number
  readonly #processing = new Set<{ message: PendingMessage<M> }>()
  readonly #loopbacks = new Set<{ node: string; run: () => void }>()
  #sleep: AbortController | undefined
  #failures: { node: string; error: unknown }[] = []
  #failureCount = 0

  constructor(recipients: Recipients<M>, limit: number) {
    this.#recipients = recipients
    this.#limit = limit
    this.buffer.onSave = () => this.#wake()
  }

  /** A node's message to itself crosses no link, so the next delivery makes it unconditionally. */
  loopBack(node: string, run: () => void): Timer {
    const entry = { node, run }
    this.#loopbacks.add(entry)
    this.#wake()
    return { cancel: () => void this.#loopbacks.delete(entry) }
  }

  /** A node that has stopped will never end the processing that it had begun or queued. */
  forget(node: string): void {
    for (const entry of this.#processing) {
      if (entry.message.to === node) this.#processing.delete(entry)
    }
    this.#wake()
  }

  fail(node: string, error: unknown): void {
    if (this.#failureCount++ < FAILURES_SHOWN_MAX) this.#failures.push({ node, error })
    this.#wake()
  }

  /** Throws what engines have thrown since the last call. */
  rethrow(): void {
    const [first] = this.#failures
    if (!first) return
    const lines = this.#failures.map(
      ({ node, error }) => `the engine of ${node} threw: ${errorText(error)}`,
    )
    if (this.#failureCount > lines.length) {
      lines.push(`and ${this.#failureCount - lines.length} more`)
    }
    this.#failures = []
    this.#failureCount = 0
    throw new EngineError(lines.join('; '), { cause: first.error })
  }

  /** With `recursive`, it goes on until nothing is left. Otherwise replies stay in the buffer. */
  async run(
    fateOf: (message: PendingMessage<M>) => Fate,
    recursive: boolean,
    options: DeliveryOptions,
  ): Promise<void> {
    checkOptions('the options of a delivery', deliverySchema, options)
    const { waitFor = 'processing', timeout = '10s' } = options
    const budget = new Budget(this.#limit)
    const timeoutMs = toMs(timeout)
    const endMs = realClock.now() + timeoutMs
    const more = (): boolean => recursive && this.buffer.size + this.#loopbacks.size > 0
    this.#pass(fateOf, budget)
    for (;;) {
      this.rethrow()
      if (more()) {
        this.#pass(fateOf, budget)
        continue
      }
      // An engine may go on in promises that its processor did not return.
      await new Promise((resolve) => realSetImmediate(resolve))
      this.rethrow()
      if (more()) continue
      const [slow] = this.#processing
      if (!slow || waitFor === 'delivery') return
      if (realClock.now() >= endMs)
        timedOut(timeoutMs, `the processing of ${describePending(slow.message)} to end`)
      // A processor may itself be waiting for an answer, so a new message wakes this too.
      await pause(endMs - realClock.now(), (this.#sleep ??= new AbortController()).signal)
    }
  }

  #pass(fateOf: (message: PendingMessage<M>) => Fate, budget: Budget): void {
    const loopbacks = [...this.#loopbacks]
    this.buffer.deliver((message) => {
      const fate = fateOf(message)
      if (fate === 'keep') return false
      budget.spend(() => describePending(message))
      if (fate === 'drop') this.#recipients.drop(message)
      else this.#hand(message)
      return true
    })
    for (const entry of loopbacks) {
      budget.spend(() => `${entry.node} to itself`)
      if (this.#loopbacks.delete(entry)) entry.run()
    }
  }

  #hand(message: PendingMessage<M>): void {
    const entry = { message }
    this.#processing.add(entry)
    this.#recipients.hand(message, () => {
      this.#processing.delete(entry)
      this.#wake()
    })
  }

  #wake(): void {
    this.#sleep?.abort()
    this.#sleep = undefined
  }
}
