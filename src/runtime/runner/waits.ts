import { timedOut, waitFor } from '../../base/deadline.js'
import type { Scheduler } from '../../engine/clock.js'
import { startCondition, type Condition } from '../../scenario/checks/conditions.js'
import type { RunInfo } from '../../scenario/checks/run-info.js'
import type { TraceEvent } from '../../trace/types.js'

/** Something that is being waited for. */
interface Wait {
  readonly onEvent?: (event: TraceEvent) => void
  readonly missing: () => string
  readonly reject: (error: Error) => void
}

const HISTORY_MAX = 100_000

/** All that the runner waits for. Every wait has a deadline, and can say what it is missing. */
export class Waits {
  readonly #scheduler: Scheduler
  readonly #info: RunInfo
  readonly #open = new Set<Wait>()
  /** A ring of the latest events, kept only if someone may ask about the past. */
  readonly #history: TraceEvent[] | undefined

  constructor(scheduler: Scheduler, info: RunInfo, remember: boolean) {
    this.#scheduler = scheduler
    this.#info = info
    if (remember) this.#history = []
  }

  /** What the open waits are missing. */
  missing(): string {
    return [...this.#open].map((wait) => wait.missing()).join('; ')
  }

  onEvent(event: TraceEvent): void {
    if (this.#history) this.#history[event.index % HISTORY_MAX] = event
    for (const wait of this.#open) wait.onEvent?.(event)
  }

  /** Gives up every open wait, each with an error made from what it is missing. */
  abandon(errorFor: (missing: string) => Error): void {
    for (const wait of this.#open) wait.reject(errorFor(wait.missing()))
  }

  /** Waits for work that may never end. With no `timeoutMs`, only `abandon` cuts it short. */
  forWork<T>(work: Promise<T>, what: string, timeoutMs?: number): Promise<T> {
    return this.#wait(timeoutMs, undefined, (resolve, reject) => {
      work.then(resolve, reject)
      return { missing: () => what }
    })
  }

  /**
   * `onMet` is called at the very event that meets the condition, before the promise resolves, with
   * the reason if the condition would have been met whatever happened.
   */
  forCondition(
    condition: Condition,
    {
      timeoutMs,
      signal,
      onMet,
    }: { timeoutMs?: number; signal?: AbortSignal; onMet?: (vacuous: string | undefined) => void },
  ): Promise<void> {
    return this.#wait<undefined>(timeoutMs, signal, (resolve) => {
      const watcher = startCondition(condition, this.#info)
      const meet = (): void => {
        resolve(undefined)
        onMet?.(watcher.vacuous)
      }
      if (this.#past().some((event) => watcher.onEvent(event))) queueMicrotask(meet)
      else {
        const onEvent = (event: TraceEvent): void => (watcher.onEvent(event) ? meet() : undefined)
        return { onEvent, missing: () => watcher.missing() }
      }
      return { missing: () => condition.description }
    })
  }

  #past(): TraceEvent[] {
    return this.#history?.toSorted((a, b) => a.index - b.index) ?? []
  }

  #wait<T>(
    timeoutMs: number | undefined,
    signal: AbortSignal | undefined,
    begin: (resolve: (value: T) => void, reject: (error: Error) => void) => Omit<Wait, 'reject'>,
  ): Promise<T> {
    if (signal?.aborted) return Promise.reject(signal.reason as Error)
    let wait: Wait
    const giveUp = (): never => {
      signal?.throwIfAborted()
      return timedOut(timeoutMs ?? 0, wait.missing())
    }
    const clock = {
      after: (ms: number, run: () => void) => this.#scheduler.schedule(ms, run, true),
    }
    return waitFor<T>({ timeoutMs, signal, clock, giveUp }, (resolve, reject) => {
      this.#open.add((wait = { reject, ...begin(resolve, reject) }))
      return () => this.#open.delete(wait)
    })
  }
}
