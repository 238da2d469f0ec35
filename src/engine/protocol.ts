import { ConfigError } from '../base/errors.js'
import { checkKnown } from '../base/text.js'
import type { Codec, Given, Message } from '../codec/codec.js'
import type { EngineFactory } from './engine.js'
import type { Transport } from './network.js'

/** Who may send one type on one channel. */
export interface SenderRule {
  /** The roles that may. Default: every role on the channel. */
  readonly from?: readonly string[]
  /** The one transport that it may use. Default: either. */
  readonly via?: Transport
}

/** Who takes part in a channel, and what they may send on it. */
export interface ChannelDefinition<Type extends string = string> {
  /** The roles that take part in it. Default: all. */
  readonly roles?: readonly string[]
  /** The types that it carries. Default: all, from any of its roles. */
  readonly messages?: { readonly [T in Type]?: SenderRule }
  /** Whether a node that names itself as a target gets its own message. Default: false. */
  readonly loopback?: boolean
  /** What makes two messages the same: their `id` (the default), or an equal `payload`. */
  readonly duplicates?: 'id' | 'payload'
}

/** What a network needs to know of a protocol. */
export interface Wire<M extends Message = Message> {
  readonly messages: Codec<M>
  readonly channels: Readonly<Record<string, ChannelDefinition>>
}

/** Where in a run a message belongs: a number from any start, or a tuple such as `[height, round]`. */
export type Round = number | readonly number[]

/** The code under test: its messages, channels and engines. Make one with `defineProtocol`. */
export interface Protocol<M extends Message = Message> extends Wire<M> {
  readonly name: string
  /** The engine that each role runs. */
  readonly roles: Readonly<Record<string, EngineFactory<M>>>
  /** For the matcher `withSequence`. Undefined for a message that has none. */
  sequenceOf?(message: M): number | undefined
  /** For the matcher `withEpoch`: the view, term or epoch. */
  epochOf?(message: M): number | undefined
  /** For the matcher `withRound`, and for searches, which otherwise guess it from the fields. */
  roundOf?(message: M): Round | undefined
  /** For the Twins search: the same protocol, with the leader of each round dictated. */
  withLeaders?(leaderOf: (round: Round) => string): Protocol<M>
  /** How many of the members may lie. A search makes no more of them faulty. */
  readonly tolerates?: number | ((members: number) => number)
}

export interface ProtocolDefinition<M extends Message> extends Omit<
  Protocol<Given<M>>,
  'messages' | 'channels'
> {
  readonly messages: Codec<M>
  readonly channels: Readonly<Record<string, ChannelDefinition<Given<M>['type']>>>
}

const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_.-]{0,63}$/u

/** Names become parts of topics, files and hosts, so they hold no spaces or slashes. */
export function checkName(what: string, name: string): void {
  if (typeof name !== 'string' || !NAME.test(name)) {
    throw new ConfigError(
      `${JSON.stringify(name)} cannot name a ${what}: use up to 64 letters, digits, "-", "_" and "."`,
    )
  }
}

const REQUIRED_KEYS = ['name', 'messages', 'channels', 'roles'] as const
const PROTOCOL_KEYS = [
  ...REQUIRED_KEYS,
  'sequenceOf',
  'epochOf',
  'roundOf',
  'withLeaders',
  'tolerates',
]
const CHANNEL_KEYS = ['roles', 'messages', 'loopback', 'duplicates']

function checkChannel(
  name: string,
  channel: ChannelDefinition,
  roles: string[],
  types: string[],
): void {
  checkName('channel', name)
  const where = `channel "${name}"`
  const { messages = {}, duplicates = 'id' } = channel
  checkKnown(where, 'key', Object.keys(channel), CHANNEL_KEYS)
  checkKnown(where, 'role', channel.roles ?? [], roles)
  checkKnown(where, 'message type', Object.keys(messages), types)
  checkKnown(where, 'kind of duplicates', [duplicates], ['id', 'payload'])
  for (const rule of Object.values(messages)) {
    checkKnown(where, 'key', Object.keys(rule ?? {}), ['from', 'via'])
    checkKnown(where, 'role', rule?.from ?? [], roles)
    checkKnown(where, 'transport', [rule?.via ?? 'gossip'], ['gossip', 'unicast'])
  }
}

/** Defines a protocol: its messages, the channels that carry them, and the engine of each role. */
export function defineProtocol<M extends Message>(protocol: ProtocolDefinition<M>): Protocol<M> {
  // A scenario's file is run without a type check, so a misspelt key would otherwise do nothing.
  const where = `the protocol "${protocol.name}"`
  checkKnown(where, 'key', Object.keys(protocol), PROTOCOL_KEYS)
  const missing = REQUIRED_KEYS.find((key) => !(protocol as Partial<Protocol<M>>)[key])
  if (missing) throw new ConfigError(`defineProtocol needs "${missing}"`)
  const roles = Object.keys(protocol.roles)
  const types = Object.keys(protocol.messages.definitions)
  for (const role of roles) checkName('role', role)
  for (const [name, channel] of Object.entries<ChannelDefinition>(protocol.channels)) {
    checkChannel(name, channel, roles, types)
  }
  return protocol
}
