import { TurncoatError } from '../../base/errors.js'

/** The control channel between the runner and a node was refused or broke, or a command failed. */
export class ControlChannelError extends TurncoatError {}
