import { TurncoatError } from '../base/errors.js'

/** An engine on the hub threw. `cause` is what it threw. */
export class EngineError extends TurncoatError {}

/** Messages kept coming, as they do when engines answer each other for ever. */
export class DeliveryLimitError extends TurncoatError {}
