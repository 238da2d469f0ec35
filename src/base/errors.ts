const BRAND = Symbol.for('turncoat.error')

/** The base of every error that Turncoat throws. Tell them apart by class or by `name`. */
export class TurncoatError extends Error {
  constructor(message: string, options?: ErrorOptions) {
    super(message, options)
    this.name = new.target.name
    Object.defineProperty(this, BRAND, { value: true })
  }
}

/** Like `instanceof`, but true as well for an error from a second copy of the package. */
export function isTurncoatError(error: unknown): error is TurncoatError {
  return error instanceof Error && BRAND in error
}

/** The message of anything that was thrown. */
export function errorText(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Anything that was thrown, as an Error. */
export function asError(error: unknown): Error {
  return error instanceof Error ? error : new Error(String(error))
}

/** A protocol, scenario or option that cannot work as written. */
export class ConfigError extends TurncoatError {}

/** A wait reached its deadline. The message says what was missing. */
export class TimeoutError extends TurncoatError {}
