import type { Message } from '../codec/codec.js'
import type { Envelope } from '../codec/envelope.js'
import type { Transport } from '../engine/network.js'
import type { ConnectionListener } from '../engine/peers.js'

/** Moves envelopes between members: libp2p, the stub hub, or simulated links. */
export interface Underlay {
  /** Called once, before anything else, by the network above. */
  attach(receiver: UnderlayReceiver): void
  subscribe(channel: string): void
  unsubscribe(channel: string): void
  /**
   * Queues gossip. An underlay without relays sends it to `targets` alone, or when those are absent
   * to every subscriber. It returns a promise only if the sender has to wait for room.
   */
  publish(channel: string, envelope: Uint8Array, targets?: readonly string[]): Queued
  /** Queues an envelope for every instance of one member, in order. */
  unicast(target: string, envelope: Uint8Array): Queued
  /** @internal Stands for both of those, in an underlay that hands its receivers this very packet. */
  carry?(packet: Packet, targets: readonly string[] | undefined): void
  /** Reports each open connection at once, and from then on each that opens or closes. */
  watchConnections?(listener: ConnectionListener): void
  /** Cuts a member off, or lets it back. The network drops its messages either way. */
  setBanned?(member: string, banned: boolean): void
  /** The member's standing with the application, from 0 down to -1, at which it is banned. */
  setStanding?(member: string, standing: number): void
}

export type Queued = Promise<void> | undefined

/** An envelope as it arrived. */
export interface Packet {
  readonly envelope: Uint8Array
  /** The member that the underlay has proof of, or null for unsigned gossip. */
  readonly origin: string | null
  readonly transport: Transport
  /** For gossip, the channel of the topic that it came on. */
  readonly channel?: string
  /** @internal Left by its sender or by the first node that reads it, for others that are handed the same packet. */
  opened?: Opened
}

/** What a packet's envelope says. */
export interface Opened {
  readonly envelope: Envelope
  /** The instance that sent it. Null for unsigned gossip. */
  readonly from: string | null
  readonly id: string
  /** Its decoded payload, which nobody is handed: each receiver gets a copy. */
  message: Message | undefined
}

/** What became of an accepted message. `error` is what its processor threw. */
export type Outcome =
  | { readonly status: 'processed' | 'dropped' }
  | { readonly status: 'failed'; readonly error: unknown }

export type Validation =
  /** `reject` blames the peer that passed it on; `ignore` blames nobody. Neither is relayed. */
  | { readonly verdict: 'reject' | 'ignore'; readonly reason: string }
  /** Relay it, and call `deliver` once. That calls `done` once, when processing has ended. */
  | { readonly verdict: 'accept'; deliver(done?: (outcome: Outcome) => void): void }

/** The network, as its underlay sees it. */
export interface UnderlayReceiver {
  /** Judges a packet before it is relayed, and counts it if it is refused. Never throws. */
  validate(packet: Packet): Validation
  /** Reports an envelope that was queued and will not arrive. `target` is absent for gossip. */
  sendFailed(envelope: Uint8Array, target: string | undefined, cause: Error): void
}
