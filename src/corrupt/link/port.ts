import type { Duration } from '../../base/duration.js'
import type { Message } from '../../codec/codec.js'
import type { EventSink } from '../../codec/event.js'
import { memberOf, type Members } from '../../engine/members.js'
import type { Wire } from '../../engine/protocol.js'
import type { Signing } from '../../engine/signing.js'
import type { NetworkIdentity, NetworkOptions } from '../../network/options.js'
import type { Queued } from '../../network/underlay.js'
import type { AttackerLinkError } from '../errors.js'
import type { Dictation, Observation, Observer, Registration } from './link.js'

/** What every corrupt part needs to know of its node. `createNodeInit` supplies it. */
export interface CorruptInit<M extends Message> {
  readonly network: NetworkIdentity
  readonly protocol: Wire<M>
  readonly members: Members
  readonly self: string
  readonly signing: Signing<M>
  readonly options?: NetworkOptions
  readonly emit: EventSink
  /** Told once, when an attacker has registered. */
  readonly onAttackerRegistered?: () => void
  /** @internal Told of each dictation, before it is carried out. */
  readonly onDictation?: (dictation: Dictation) => void
  /** Told when the attacker vanishes without a goodbye. The node has turned honest by then. */
  readonly onAttackerLost?: (error: AttackerLinkError) => void
}

export type PortInit = Omit<CorruptInit<Message>, 'signing'>

/** Where a corrupt node waits for an attacker, and whom it lets in. */
export interface ServeOptions {
  /** `host:port`. Default: a free port on 127.0.0.1. */
  readonly listen?: string
  /** What a client must send as `authorization: Bearer <token>`. Required off loopback. */
  readonly token?: string
  /** How long an attacker may leave a keepalive unanswered. Default: 30s. */
  readonly timeout?: Duration
}

/** A node's attacker port, as its gRPC services and its controls see it. */
export interface Port {
  readonly init: PortInit
  readonly attackerRegistered: boolean
  registerAttacker(observer: Observer): Registration
  /** Shows something to the attacker, who must be registered. */
  show(observation: Observation): Queued
}

/** A corrupt node's peers are only ever the network's own members, or their twins. */
export function checkPeer(members: Members, peer: string): void {
  if (!members.find(peer)) members.get(memberOf(peer))
}
