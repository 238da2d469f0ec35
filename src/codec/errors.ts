import { TurncoatError } from '../base/errors.js'

/** A payload with not even a code byte. */
export class EmptyPayloadError extends TurncoatError {
  constructor() {
    super('the payload is empty')
  }
}

/** A payload whose first byte is the code of no message type. */
export class UnknownCodeError extends TurncoatError {
  constructor(readonly code: number) {
    super(`no message type has the code ${code}`)
  }
}

/** A message that does not fit its schema, or a value that CBOR cannot carry unchanged. */
export class BadBodyError extends TurncoatError {}

/** Bytes that are not an envelope. */
export class BadEnvelopeError extends TurncoatError {}
