import { TurncoatError } from '../base/errors.js'
import type { NetworkIdentity } from '../network/options.js'

/** A corrupt part was asked to start in a network that is not declared a test network. */
export class NotATestNetworkError extends TurncoatError {}

/** A node takes one attacker in its life, and obeys no other. */
export class RegistrationError extends TurncoatError {}

/** A dictated message that is malformed, or that this node has no way to carry out. */
export class InvalidDictationError extends TurncoatError {}

/** The connection between an attacker and a node could not be opened, or was lost. */
export class AttackerLinkError extends TurncoatError {}

export function requireTestNetwork(network: NetworkIdentity, part: string): void {
  if (network.test === true) return
  throw new NotATestNetworkError(
    `${part} starts only in a test network, and "${network.id}" is not declared with test: true`,
  )
}
