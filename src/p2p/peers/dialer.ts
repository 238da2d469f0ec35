import { errorText } from '../../base/errors.js'
import type { Timer } from '../../engine/clock.js'
import type { Context } from '../context.js'
import { DialError } from '../errors.js'
import type { Peer } from './peer-table.js'

interface DialerInit {
  dial(peer: Peer): Promise<void>
  /** Whether a dial whose turn has come is still of use. */
  isNeeded(instance: string): boolean
}

interface Attempts {
  count: number
  timer?: Timer
  error?: string
}

const dialKey = ({ instance, address = '' }: Peer): string => `${instance} ${address}`

/** Paces a node's dials, and repeats those that fail with a growing delay. */
export class Dialer {
  readonly #context: Context
  readonly #init: DialerInit
  readonly #queue = new Set<string>()
  readonly #running = new Map<string, Promise<void>>()
  readonly #attempts = new Map<string, Attempts>()
  /** The dials that count towards the concurrency, by key. */
  readonly #paced = new Set<string>()

  constructor(context: Context, init: DialerInit) {
    this.#context = context
    this.#init = init
  }

  /** Dials at once, or joins the dial to that address that is under way. */
  now(peer: Peer): Promise<void> {
    const key = dialKey(peer)
    let running = this.#running.get(key)
    if (!running) {
      const failed = (cause: unknown): never => {
        const { self } = this.#context
        const text = `${self.instance} cannot reach ${peer.instance}: ${errorText(cause)}`
        throw new DialError(text, { cause })
      }
      running = this.#init
        .dial(peer)
        .catch(failed)
        .finally(() => this.#running.delete(key))
      this.#running.set(key, running)
    }
    return running
  }

  /** Dials when the back-off has passed and its turn has come, until it is no longer needed. */
  schedule(instance: string): void {
    const { clock, random, settings } = this.#context
    const attempts = this.#attempts.get(instance)
    if (!attempts) {
      this.#queue.add(instance)
      this.#pump()
    } else if (!attempts.timer && !this.#queue.has(instance)) {
      const limitMs = Math.min(
        settings.maxBackoffMs,
        settings.backoffMs * 2 ** (attempts.count - 1),
      )
      attempts.timer = clock.after(limitMs * (0.5 + random.float() / 2), () => {
        attempts.timer = undefined
        this.#queue.add(instance)
        this.#pump()
      })
    }
  }

  /** Drops the back-off. */
  forget(instance: string): void {
    this.#attempts.get(instance)?.timer?.cancel()
    this.#attempts.delete(instance)
  }

  lastError(instance: string): string | undefined {
    return this.#attempts.get(instance)?.error
  }

  #pump(): void {
    for (const instance of this.#queue) {
      if (this.#paced.size >= this.#context.settings.dialConcurrency) return
      this.#queue.delete(instance)
      if (this.#init.isNeeded(instance)) void this.#attempt(instance)
    }
  }

  async #attempt(instance: string): Promise<void> {
    const peer = this.#context.peers.get(instance)
    if (this.#paced.has(dialKey(peer))) return
    const attempts = this.#attempts.get(instance) ?? { count: 0 }
    this.#attempts.set(instance, attempts)
    attempts.count++
    this.#paced.add(dialKey(peer))
    try {
      await this.now(peer)
    } catch (error) {
      attempts.error = errorText(error instanceof DialError ? error.cause : error)
      this.#context.logger?.debug({ peer: instance, error: attempts.error }, 'dial failed')
    }
    this.#paced.delete(dialKey(peer))
    if (this.#init.isNeeded(instance)) this.schedule(instance)
    this.#pump()
  }
}
