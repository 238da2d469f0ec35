import type { Codec, Given, Message } from '../codec/codec.js'
import { ConfigError } from '../codec/errors.js'
import { suggest } from '../codec/text.js'
import type { EngineFactory } from './engine.js'
import type { Transport } from './network.js'

/** Who may send one type on one channel. */
export interface SenderRule {
  /** The roles that may. Default: every role on the channel. */
  readonly from?: readonly string[]
  /** The one transport that it may use. Default: either. */
  readonly via?: Transport
}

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

export interface Protocol<M extends Message = Message> extends Wire<M> {
  readonly name: string
  /** The engine that each role runs. */
  readonly roles: Readonly<Record<string, EngineFactory<M>>>
  /** For the matcher `withSequence`. Undefined for a message that has none. */
  sequenceOf?(message: M): number | undefined
  /** For the matcher `withEpoch`: the view, term or epoch. */
  epochOf?(message: M): number | undefined
  /** For the matcher `withRound`, and for the Twins and ByzzFuzz searches. Rounds start at 1. */
  roundOf?(message: M): number | undefined
  /** For the Twins search: the same protocol, with the leader of each round dictated. */
  withLeaders?(leaderOf: (round: number) => string): Protocol<M>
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

export function defineProtocol<M extends Message>(protocol: ProtocolDefinition<M>): Protocol<M> {
  const roles = Object.keys(protocol.roles)
  const types = Object.keys(protocol.messages.definitions)
  for (const role of roles) checkName('role', role)
  for (const [name, channel] of Object.entries<ChannelDefinition>(protocol.channels)) {
    checkName('channel', name)
    const checkKnown = (what: string, used: readonly string[], known: string[]): void => {
      const unknown = used.find((word) => !known.includes(word))
      if (unknown === undefined) return
      const hint = suggest(unknown, known)
      throw new ConfigError(`channel "${name}" names the unknown ${what} "${unknown}"; ${hint}`)
    }
    const senders = Object.values(channel.messages ?? {}).flatMap((rule) => rule?.from ?? [])
    checkKnown('role', [...(channel.roles ?? []), ...senders], roles)
    checkKnown('message type', Object.keys(channel.messages ?? {}), types)
  }
  return protocol
}
