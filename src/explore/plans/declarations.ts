import { ConfigError } from '../../base/errors.js'
import type { Protocol } from '../../engine/protocol.js'

const HINTS = {
  roundOf: 'which round a message belongs to: add "roundOf: (message) => message.round"',
  withLeaders:
    'how to dictate leaders: add "withLeaders: (leaderOf) => protocol", where protocol is the ' +
    'same one with leaderOf(round) leading each round,',
}

/** What a strategy needs a protocol to have declared, or an error that says what to add. */
export function declared<Key extends keyof typeof HINTS>(
  protocol: Protocol,
  key: Key,
): NonNullable<Protocol[Key]> {
  const declaration = protocol[key]
  if (declaration) return declaration.bind(protocol) as NonNullable<Protocol[Key]>
  throw new ConfigError(
    `this strategy needs the protocol "${protocol.name}" to say ${HINTS[key]} to its ` +
      'defineProtocol, or use --strategy seeds, which needs nothing',
  )
}
