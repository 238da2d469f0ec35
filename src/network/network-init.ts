import { sha256 } from '../base/hash.js'
import { suggest } from '../base/text.js'
import type { Message } from '../codec/codec.js'
import type { Envelope } from '../codec/envelope.js'
import type { EventSink } from '../codec/event.js'
import type { Clock } from '../engine/clock.js'
import { UnknownChannelError } from '../engine/errors.js'
import type { Members } from '../engine/members.js'
import type { ChannelDefinition, Wire } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { InboundFilter } from './inbound/inbound.js'
import type { NetworkIdentity, NetworkOptions } from './options.js'
import type { ConduitFactory } from './outbound/conduit.js'
import type { Underlay } from './underlay.js'

/** What one node's network is made from. */
export interface NetworkInit<M extends Message> {
  readonly network: NetworkIdentity
  readonly protocol: Wire<M>
  readonly members: Members
  /** The name of this node's member. */
  readonly self: string
  /** 1 for a twin. Default: 0. */
  readonly copy?: number
  /** Must be higher at each restart, or peers take new messages for old ones. Default: 0. */
  readonly incarnation?: number
  readonly underlay: Underlay
  readonly clock: Clock
  readonly random: Random
  readonly options?: NetworkOptions
  /** Receives every send, delivery, drop and sanction. */
  readonly emit: EventSink
  /** Receives what a processor throws. */
  readonly onError: (error: unknown) => void
  /** Default: conduits that send what they are given. */
  readonly conduitFactory?: ConduitFactory<M>
  /** @internal */
  readonly filter?: InboundFilter<M>
  /** @internal */
  readonly processingLatencyMs?: number
}

/** Ping and blob traffic. No protocol can name such a channel, as its names hold no slash. */
export const SERVICE_CHANNEL = 'turncoat/service'

export function findChannel(
  { channels }: Pick<Wire, 'channels'>,
  name: string,
): ChannelDefinition | undefined {
  return Object.hasOwn(channels, name) ? channels[name] : undefined
}

export function getChannel(wire: Pick<Wire, 'channels'>, name: string): ChannelDefinition {
  const channel = findChannel(wire, name)
  if (channel) return channel
  const hint = suggest(name, Object.keys(wire.channels))
  throw new UnknownChannelError(`unknown channel "${name}"; ${hint}`)
}

/** A message's id in the trace. Unsigned gossip has no instance, and goes by its hash. */
export function messageId(instance: string | null, envelope: Envelope, bytes: Uint8Array): string {
  return instance === null
    ? sha256(bytes).toString('hex', 0, 16)
    : `${instance}/${envelope.incarnation}/${envelope.counter}`
}
