import { formatMs } from './duration.js'
import { TimeoutError } from './errors.js'

export interface Deadline<T> {
  /** Default: none, so that only the signal ends the wait. */
  readonly timeoutMs?: number | undefined
  /** The timers that count the time, such as a node's clock. Default: Node's. */
  readonly clock?: { after(delayMs: number, callback: () => void): { cancel(): void } }
  /** Ends the wait as the timeout does. */
  readonly signal?: AbortSignal | undefined
  /** Called if the wait ends unsettled. What it returns or throws is the outcome. */
  readonly giveUp: () => T
}

// Taken now, so that polling goes on while a test fakes the timers.
const { setTimeout: realSetTimeout, clearTimeout: realClearTimeout } = globalThis
const realNow = performance.now.bind(performance)

/** Real time, even where a test has faked the timers since this module was loaded. */
export const realClock = {
  now: realNow,
  after(delayMs: number, callback: () => void): { cancel(): void } {
    const timer = realSetTimeout(callback, Math.min(delayMs, 2 ** 31 - 1))
    return { cancel: () => realClearTimeout(timer) }
  },
}

export function timedOut(timeoutMs: number, missing: string): never {
  throw new TimeoutError(`waited ${formatMs(timeoutMs)} for ${missing}`)
}

/**
 * The one way to wait with a deadline. `begin` arranges for `resolve` or `reject` to be called, and
 * may return what undoes that. However the wait ends, no timer or listener is left.
 */
export function waitFor<T>(
  { timeoutMs, clock = realClock, signal, giveUp }: Deadline<T>,
  begin: (
    resolve: (value: T) => void,
    reject: (error: unknown) => void,
  ) => (() => void) | undefined,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const undo: ((() => void) | undefined)[] = []
    const state = { open: true }
    const settle =
      <V>(tell: (value: V) => void) =>
      (value: V): void => {
        if (!state.open) return
        state.open = false
        for (const step of undo.splice(0)) step?.()
        tell(value)
      }
    const expire = (): void => {
      try {
        settle(resolve)(giveUp())
      } catch (error) {
        settle(reject)(error)
      }
    }
    const cleanUp = begin(settle(resolve), settle(reject))
    undo.push(cleanUp)
    if (!state.open) cleanUp?.()
    else if (signal?.aborted) expire()
    else {
      const timer =
        timeoutMs === undefined ? undefined : clock.after(Math.max(0, timeoutMs), expire)
      signal?.addEventListener('abort', expire)
      undo.push(
        () => timer?.cancel(),
        () => signal?.removeEventListener('abort', expire),
      )
    }
  })
}

/** Rejects with a TimeoutError that names `what` if the work takes longer than `limitMs`. */
export function within<T>(work: Promise<T>, limitMs: number, what: string): Promise<T> {
  const deadline = { timeoutMs: limitMs, giveUp: () => timedOut(limitMs, what) }
  return waitFor<T>(deadline, (resolve, reject) => void work.then(resolve, reject))
}

/** Lets real time pass. It resolves early if the signal aborts. */
export function pause(delayMs: number, signal?: AbortSignal): Promise<void> {
  return waitFor({ timeoutMs: delayMs, signal, giveUp: () => undefined }, () => undefined)
}

/** Asks again and again, in real time, until the answer is truthy. For what sends no event on a change. */
export async function poll<T>(
  ask: () => T | Promise<T>,
  limits: { readonly timeoutMs: number; readonly intervalMs: number; missing(): string },
): Promise<NonNullable<T>> {
  const endMs = realNow() + limits.timeoutMs
  for (;;) {
    const answer = await ask()
    if (answer) return answer
    if (realNow() >= endMs) timedOut(limits.timeoutMs, limits.missing())
    await pause(Math.min(limits.intervalMs, endMs - realNow()))
  }
}

/** Resolves when the work is over, however it went, or when the time is. */
export async function atMost(work: Promise<unknown>, limitMs: number): Promise<void> {
  await within(work, limitMs, '').catch(() => undefined)
}

/** Does the work now, and gives its result or what it threw as a promise. */
export function promised<T>(work: () => T | PromiseLike<T>): Promise<T> {
  return new Promise((resolve) => resolve(work()))
}

export interface Deferred<T> {
  readonly promise: Promise<T>
  resolve(value: T): void
  reject(error: Error): void
}

/** A promise that is settled from outside. Nobody has to be waiting when it rejects. */
export function deferred<T = void>(): Deferred<T> {
  let settle!: Omit<Deferred<T>, 'promise'>
  const promise = new Promise<T>((resolve, reject) => (settle = { resolve, reject }))
  promise.catch(() => undefined)
  return { promise, ...settle }
}
