import { TurncoatError } from '../base/errors.js'

/** The attacker's own code threw. `cause` is what it threw. */
export class AttackerError extends TurncoatError {}

/** A corrupt node would not do what was dictated to it. */
export class DictationRefusedError extends TurncoatError {
  constructor(
    readonly node: string,
    /** The name of the node's error, such as `MessageTooLargeError`. */
    readonly reason: string,
    detail: string,
  ) {
    super(`${node} refused a dictated message: ${detail}`)
  }
}
