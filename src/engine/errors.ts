import { TurncoatError } from '../base/errors.js'

/** The protocol has no channel of that name. */
export class UnknownChannelError extends TurncoatError {}

/** A channel has one processor at a time. */
export class ChannelInUseError extends TurncoatError {}

/** A conduit was used after its `close`. */
export class ConduitClosedError extends TurncoatError {}

/** The member table has no such name. */
export class UnknownMemberError extends TurncoatError {}

/** No target was left once the sender itself was removed. */
export class EmptyTargetListError extends TurncoatError {}

/** A message or blob is over its limit. The error names the option that sets it. */
export class MessageTooLargeError extends TurncoatError {}

/** The protocol does not let this role use this channel, type or transport. */
export class UnauthorizedError extends TurncoatError {}

/** A message was queued, but could not be handed to its target. */
export class SendFailedError extends TurncoatError {}

/** A message cannot be signed, as its schema was not made with `signed`. */
export class SigningError extends TurncoatError {}

/** A node's storage cannot be read, written or used in that way. */
export class StorageError extends TurncoatError {}

/** No member that was asked has the blob. */
export class BlobNotFoundError extends TurncoatError {}
