/**
 * The outcome of a dictation. Await it to learn that the node has taken the message, or to catch
 * its refusal. Left alone, a refusal ends the run as an error.
 */
export interface Dictated extends PromiseLike<void> {
  catch<T>(onRefused: (error: Error) => T | PromiseLike<T>): Promise<T | undefined>
}

/** The outcome of several dictations, which settles when all have. It makes no promise unless someone waits for it. */
export class Receipt implements Dictated {
  readonly #onUnhandled: (error: Error) => void
  #left: number
  #error: Error | undefined
  #promise: Promise<undefined> | undefined
  #settle: (() => void) | undefined

  constructor(parts: number, onUnhandled: (error: Error) => void) {
    this.#left = parts
    this.#onUnhandled = onUnhandled
  }

  readonly settle = (_answer: unknown, error?: Error): void => {
    this.#error ??= error
    if (--this.#left > 0) return
    if (this.#settle) this.#settle()
    else if (this.#error) {
      const refusal = this.#error
      // An `await` subscribes a microtask late, so it gets that long to claim the error.
      void Promise.resolve()
        .then()
        .then(() => {
          if (!this.#promise) this.#onUnhandled(refusal)
        })
    }
  }

  then<A = void, B = never>(
    onTaken?: ((value: undefined) => A | PromiseLike<A>) | null,
    onRefused?: ((error: Error) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#promise ??= new Promise((resolve, reject) => {
      this.#settle = () => (this.#error ? reject(this.#error) : resolve(undefined))
      if (this.#left <= 0) this.#settle()
    })
    return this.#promise.then(onTaken, onRefused)
  }

  catch<T>(onRefused: (error: Error) => T | PromiseLike<T>): Promise<T | undefined> {
    return this.then(() => undefined, onRefused)
  }
}
