import { defineMessages } from '../codec/codec.js'
import type { Protocol } from '../engine/protocol.js'

/** Stands in for the protocol of a scenario that has no engines. */
export const NO_PROTOCOL: Protocol = {
  name: '',
  messages: defineMessages({}),
  channels: {},
  roles: {},
}
