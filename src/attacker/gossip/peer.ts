import type { Duration } from '../../base/duration.js'
import type { FrameDirection, RpcInit, RpcMessage } from '../../corrupt/gossip/frames.js'
import type { GossipState } from '../../corrupt/link/link.js'
import type { FrameEvent, FrameFilter, StandingOrder } from './gossip.js'

/** A peer id or a multiaddr that ends in one, as text or as libp2p's own object. */
export type PeerName = string | { toString(): string }
export type PeerNames = PeerName | readonly PeerName[]

/** What a corrupt peer makes a message from. */
export interface RawContent {
  /** Any topic, subscribed to or not. */
  readonly topic: string
  readonly data: Uint8Array
  /** 8 bytes. Default: one more than the last, starting from the time in nanoseconds. */
  readonly seqno?: Uint8Array
}

/** A message that a corrupt peer has received. */
export interface RawMessage {
  readonly topic: string
  readonly data: Uint8Array
  /** The peer id of its author, or null under `StrictNoSign`. */
  readonly origin: string | null
}

/** Which frames a handler gets. Whatever is left out does not narrow it. */
export interface PeerFrameFilter extends Pick<FrameFilter, 'containing'> {
  readonly direction?: FrameDirection
  readonly peers?: PeerNames
}

/** A frame between the corrupt peer's router and a peer. It goes nowhere unless the handler acts. */
export interface PeerFrameEvent extends Omit<FrameEvent, 'node' | 'replace'> {
  /** Lets another frame go on in its place. It may be called many times, and at any later time. */
  replace(frame: RpcInit | Uint8Array): void
}

/** Which gossip is not relayed. Whatever is left out does not narrow it. */
export interface PeerRefusal {
  readonly topics?: string | readonly string[]
  readonly origins?: PeerNames
}

/** Options of a corrupt peer's waits. */
export interface PeerWaitOptions {
  /** Default: 30s. */
  readonly timeout?: Duration
}

/** A gossipsub peer in an existing application's test network. It is honest until told otherwise. */
export interface CorruptPeer extends AsyncDisposable {
  readonly peerId: string
  /** A multiaddr that ends in its peer id. */
  readonly address: string
  /** The latest messages on its topics, oldest first: at most 10,000, and 64 MiB. */
  readonly received: readonly RawMessage[]
  /** How much it has dropped, by reason. */
  readonly drops: Readonly<Record<string, number>>

  /** Dials a multiaddr, and resolves once that peer has announced one of the topics. */
  connect(address: PeerName, options?: PeerWaitOptions): Promise<void>
  /** Lets a peer dial this one. All others are refused. */
  admit(peer: PeerName): void
  /** Hangs up on a peer, and refuses it until `connect` or `admit`. */
  disconnect(peer: PeerName): void
  /** Resets the gossip streams with a peer, and leaves the connection. */
  reset(peer: PeerName): void

  /** Makes a message that meets the signing policy, whatever it holds, and does not send it. */
  sign(content: RawContent): RpcMessage
  /** Signs in the same way, and sends past the router. `to` defaults to all its peers. */
  publish(dictation: RawContent & { readonly to?: PeerNames }): RpcMessage
  /** Sends any frame, or any bytes, past the router. `to` defaults to all its peers. */
  send(dictation: {
    readonly to?: PeerNames
    readonly frame: RpcInit | Uint8Array
    /** Writes the bytes with no length prefix. */
    readonly unframed?: boolean
  }): void
  /** The id under which the application knows a message in IHAVE and IWANT. */
  messageId(message: RpcMessage): Promise<Uint8Array>

  /** Diverts frames to a handler. Of several that match a frame, the earliest gets it. */
  onFrame(filter: PeerFrameFilter, handler: (event: PeerFrameEvent) => unknown): StandingOrder
  /** The peer still receives what matches, but relays none of it. */
  refuseToForward(refusal?: PeerRefusal): StandingOrder
  /** What its own router knows, by topic and peer id. */
  state(): Omit<GossipState, 'scores'>

  /** Resolves once a condition holds, be it on this peer or on the application. */
  until(condition: () => unknown, options?: PeerWaitOptions): Promise<void>
  /** Closes everything. It rejects if a handler threw and no wait has reported that. */
  stop(): Promise<void>
}
