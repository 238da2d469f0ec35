import { ConfigError } from '../base/errors.js'
import { isMatch } from '../base/user-function.js'
import type { Transport } from '../engine/network.js'
import type { ChannelDefinition, Wire } from '../engine/protocol.js'

/** What a user's filter answered, as `Array.filter` counts it. A reason for saying no is refused. */
export function isAllowed(what: string, answer: unknown): boolean {
  if (answer instanceof Error || (typeof answer === 'string' && answer.includes(' '))) {
    throw new ConfigError(
      `${what} returned "${String(answer)}", which would count as yes; return true or false`,
    )
  }
  return isMatch(what, answer)
}

export function mayJoin(channel: ChannelDefinition, role: string): boolean {
  return channel.roles?.includes(role) ?? true
}

/** The channels that a role takes part in. */
export function channelsOf(wire: Pick<Wire, 'channels'>, role: string): string[] {
  return Object.entries(wire.channels)
    .filter(([, channel]) => mayJoin(channel, role))
    .map(([name]) => name)
}

export type Violation = 'unauthorized-type' | 'unauthorized-sender' | 'unauthorized-transport'

/** Why a message may not be sent, if it may not. Unsigned gossip has no `role` to check. */
export function findViolation(
  channel: ChannelDefinition,
  type: string,
  role: string | undefined,
  transport: Transport,
): Violation | undefined {
  const rule = channel.messages?.[type]
  if (channel.messages && !rule) return 'unauthorized-type'
  if (role !== undefined && !(rule?.from?.includes(role) ?? mayJoin(channel, role))) {
    return 'unauthorized-sender'
  }
  return rule?.via !== undefined && rule.via !== transport ? 'unauthorized-transport' : undefined
}
