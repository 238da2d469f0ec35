import { z } from 'zod'
import { ConfigError } from '../base/errors.js'
import { anything, depending, flag, isFunction, isObject, must, names } from '../base/fields.js'
import { options, syncCallback, text, whole } from '../base/fields.js'
import { checkOptions } from '../base/problem.js'
import { checkKnown } from '../base/text.js'
import type { Codec, Given, Message } from '../codec/codec.js'
import type { EngineFactory } from './engine.js'
import type { Known } from './known.js'
import type { Transport } from './network.js'

/** Who may send one type on one channel. */
export interface SenderRule<Role extends string = string> {
  /** The roles that may. Default: every role on the channel. */
  readonly from?: readonly Role[]
  /** The one transport that it may use. Default: either. */
  readonly via?: Transport
}

/** Who takes part in a channel, and what they may send on it. */
export interface ChannelDefinition<Type extends string = string, Role extends string = string> {
  /** The roles that take part in it. Default: all. */
  readonly roles?: readonly Role[]
  /** The types that it carries. Default: all, from any of its roles. */
  readonly messages?: { readonly [T in Type]?: SenderRule<Role> }
  /** Whether a node that names itself as a target gets its own message. Default: false. */
  readonly loopback?: boolean
  /** What makes two messages the same: their `id` (the default), or an equal `payload`. */
  readonly duplicates?: 'id' | 'payload'
}

/** What a network needs to know of a protocol. */
export interface Wire<M extends Message = Message> {
  /** From `defineMessages`. */
  readonly messages: Codec<M>
  /** The channels, by name. */
  readonly channels: Readonly<Record<string, ChannelDefinition>>
}

/** Where in a run a message belongs: a number from any start, or a tuple such as `[height, round]`. */
export type Round = number | readonly number[]

/** The code under test: its messages, channels and engines. Make one with `defineProtocol`. */
export interface Protocol<
  M extends Message = Message,
  Channel extends string = string,
  Role extends string = string,
> extends Wire<M> {
  /** Never set. It carries the names of the channels and roles, so that a misspelt one does not compile. */
  readonly names?: { readonly channel: Channel; readonly role: Role }
  /** Its name in errors. */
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

/** What `defineProtocol` takes. */
export interface ProtocolDefinition<
  M extends Message,
  Channel extends string = string,
  Role extends string = string,
  Named extends string = string,
> extends Omit<Protocol<Given<M>>, 'messages' | 'channels' | 'roles' | 'names'> {
  /** From `defineMessages`. */
  readonly messages: Codec<M>
  /** The channels, by name. */
  readonly channels: Readonly<
    Record<Channel, ChannelDefinition<Given<M>['type'], Known<Named, NoInfer<Role>>>>
  >
  /** The engine that each role runs. */
  readonly roles: Readonly<Record<Role, EngineFactory<Given<M>, NoInfer<Channel>, NoInfer<Role>>>>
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

const protocolSchema = options<Omit<Protocol, 'names'>>({
  name: text,
  messages: must(
    'what defineMessages returns',
    (codec) => isObject(codec) && 'definitions' in codec,
  ),
  channels: z.record(text, anything, 'it must be channels by name, such as { main: {} }'),
  roles: z.record(text, must('a function of the context', isFunction)),
  sequenceOf: syncCallback,
  epochOf: syncCallback,
  roundOf: syncCallback,
  withLeaders: syncCallback,
  tolerates: depending((value) => (isFunction(value) ? syncCallback : whole(0))),
})

const senderRule = options<SenderRule>({ from: names, via: text })
const channelSchema = options<ChannelDefinition>({
  roles: names,
  messages: z.record(text, senderRule.optional()),
  loopback: flag,
  duplicates: text,
})

/** Without `roles`, as on a stub hub that was given none, any role may be named. */
export function checkChannels({ messages, channels }: Wire, roles?: readonly string[]): void {
  for (const [name, channel] of Object.entries(channels)) {
    checkName('channel', name)
    const where = `channel "${name}"`
    checkOptions(where, channelSchema, channel)
    const rules = Object.values(channel.messages ?? {})
    const named = [...(channel.roles ?? []), ...rules.flatMap((rule) => rule?.from ?? [])]
    checkKnown(where, 'role', named, roles ?? named)
    checkKnown(
      where,
      'message type',
      Object.keys(channel.messages ?? {}),
      Object.keys(messages.definitions),
    )
    checkKnown(where, 'kind of duplicates', [channel.duplicates ?? 'id'], ['id', 'payload'])
    checkKnown(
      where,
      'transport',
      rules.flatMap((rule) => rule?.via ?? []),
      ['gossip', 'unicast'],
    )
  }
}

/**
 * Defines a protocol: its messages, the channels that carry them, and the engine of each role.
 *
 * @example
 * ```ts
 * import { defineMessages, defineProtocol, z } from 'turncoat'
 *
 * export const greeting = defineProtocol({
 *   name: 'greeting',
 *   messages: defineMessages({ hello: { code: 1, schema: z.object({}) } }),
 *   channels: { main: {} },
 *   roles: {
 *     async peer({ network, observe }) {
 *       const main = network.register('main', (_, { origin }) => observe('greeted', origin))
 *       await main.publish({ type: 'hello' })
 *     },
 *   },
 * })
 * ```
 */
export function defineProtocol<
  M extends Message,
  Channel extends string = string,
  Role extends string = string,
  Named extends string = string,
>(definition: ProtocolDefinition<M, Channel, Role, Named>): Protocol<M, Channel, Role> {
  const protocol = definition as unknown as Protocol<M, Channel, Role>
  const given = Object(protocol) as Partial<Protocol>
  checkOptions(`the protocol "${given.name ?? ''}"`, protocolSchema, protocol)
  const missing = REQUIRED_KEYS.find((key) => !given[key])
  if (missing) throw new ConfigError(`defineProtocol needs "${missing}"`)
  const roles = Object.keys(protocol.roles)
  for (const role of roles) checkName('role', role)
  checkChannels(protocol, roles)
  return protocol
}
