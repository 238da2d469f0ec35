import { TurncoatError } from '../base/errors.js'

/** A node, an external member or an outside attacker died, fell silent or could not start. */
export class NodeLostError extends TurncoatError {}

/** An external member or outside attacker printed what its contract does not allow. */
export class BadLineError extends TurncoatError {}
