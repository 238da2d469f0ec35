import { formatMs } from './duration.js'
import { TimeoutError } from './errors.js'

/** Rejects with a TimeoutError that names `what` if the work takes longer than `limitMs`. */
export function within<T>(work: Promise<T>, limitMs: number, what: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const expire = (): void => reject(new TimeoutError(`waited ${formatMs(limitMs)} for ${what}`))
    const timer = setTimeout(expire, limitMs)
    work.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

/** Resolves when the work is over, however it went, or when the time is. */
export async function atMost(work: Promise<unknown>, limitMs: number): Promise<void> {
  await within(work, limitMs, '').catch(() => undefined)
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
