import { TurncoatError } from '../codec/errors.js'

export class UnknownChannelError extends TurncoatError {}

/** A channel has one processor at a time. */
export class ChannelInUseError extends TurncoatError {}

export class ConduitClosedError extends TurncoatError {}

export class UnknownMemberError extends TurncoatError {}

/** No target was left once the sender itself was removed. */
export class EmptyTargetListError extends TurncoatError {}

export class MessageTooLargeError extends TurncoatError {}

/** The protocol does not let this role use this channel, type or transport. */
export class UnauthorizedError extends TurncoatError {}

/** A message was queued, but could not be handed to its target. */
export class SendFailedError extends TurncoatError {}

/** A wait reached its deadline. The message says what was missing. */
export class TimeoutError extends TurncoatError {}

export class SigningError extends TurncoatError {}

export class StorageError extends TurncoatError {}
