import { TurncoatError } from '../base/errors.js'

/** A node could not listen on its address, most often because the port is in use. */
export class ListenError extends TurncoatError {}

/** A peer could not be reached, or this node's gater forbids it. */
export class DialError extends TurncoatError {}

/** Bytes on a stream that are no frame, no RPC, or larger than allowed. */
export class BadFrameError extends TurncoatError {}

/** The node was stopped while something waited on it. */
export class NodeStoppedError extends TurncoatError {}
