import type { Transport } from '../../engine/network.js'
import type { SendMethod } from '../../network/outbound/conduit.js'
import type { FrameDirection, FramePart, PeerScore } from '../gossip/frames.js'

// What passes between a corrupt node and its attacker, whether by gRPC or by a direct call.

export interface Egress {
  readonly kind: 'egress'
  readonly channel: string
  readonly method: SendMethod
  /** Absent means everyone on the channel. */
  readonly targets: readonly string[] | undefined
  readonly count: number
  readonly payload: Uint8Array
  /** In a dictation: the node signs the message first. */
  readonly sign?: boolean
  /** In a dictation: the payload goes out as it is, even if it does not decode. */
  readonly raw?: boolean
}

export interface Ingress {
  readonly kind: 'ingress'
  readonly channel: string
  readonly origin: string | null
  readonly transport: Transport
  readonly payload: Uint8Array
}

export interface Sign {
  readonly kind: 'sign'
  readonly payload: Uint8Array
}

export interface Frame {
  readonly kind: 'frame'
  readonly direction: FrameDirection
  /** In an outbound dictation, the empty name stands for every gossip peer. */
  readonly peer: string
  /** One encoded RPC. */
  readonly payload: Uint8Array
  /** In an observation: the id of the watch that caught it. */
  readonly watch?: number
  /** In an outbound dictation: the bytes get no length prefix. */
  readonly unframed?: boolean
}

/** Which frames are diverted. An empty list matches everything. */
export interface FrameWatch {
  readonly id: number
  readonly inbound: boolean
  readonly outbound: boolean
  readonly peers: string[]
  readonly parts: FramePart[]
}

/** Which gossip is not relayed. An empty list matches everything. */
export interface RefusalRule {
  readonly channels: string[]
  readonly origins: string[]
  readonly percent: number
}

export interface PeerChange {
  readonly kind: 'peer'
  readonly action: 'connect' | 'disconnect' | 'reset'
  readonly peer: string
}

/** Asks for a signed gossip message. The answer is a frame that holds it. */
export interface GossipSign {
  readonly kind: 'gossip-sign'
  readonly channel: string
  readonly payload: Uint8Array
  /** The payload is the message's data itself, and gets no envelope. */
  readonly bare: boolean
  readonly seqno: Uint8Array | undefined
  /** The peers to send the frame to as well. An empty list stands for all. */
  readonly sendTo?: string[]
}

/** What a corrupt node's own router knows. Peers are instances. */
export interface GossipState {
  /** Those that it has a gossip link with. */
  readonly peers: string[]
  /** By channel. */
  readonly meshes: Record<string, string[]>
  /** By channel. */
  readonly subscribers: Record<string, string[]>
  /** By peer: how this node scores it. */
  readonly scores: Record<string, PeerScore>
}

/** `watch` and `refuse` replace the node's earlier list. */
export type GossipDictation =
  | Frame
  | PeerChange
  | GossipSign
  | { readonly kind: 'watch'; readonly watches: FrameWatch[] }
  | { readonly kind: 'refuse'; readonly rules: RefusalRule[] }
  | { readonly kind: 'state' }

/** One frame on a stream of any protocol, or the end of one direction of that stream. */
export interface StreamFrame {
  readonly kind: 'stream-frame'
  readonly direction: FrameDirection
  readonly peer: string
  readonly protocol: string
  /** Numbers the stream within one life of the node. */
  readonly stream: number
  readonly payload: Uint8Array
  /** In an observation: the id of the watch that caught it, or 0 if that has been cancelled. */
  readonly watch?: number
  /** In a dictation: the bytes get no framing. */
  readonly unframed?: boolean
  /** No frame follows. The end goes on only when it is dictated back. */
  readonly end?: boolean
  /** In an observation: the attacker opened the stream. */
  readonly attackers?: boolean
}

/** Which streams' frames are diverted. An empty list matches everything. */
export interface StreamWatch extends Omit<FrameWatch, 'parts'> {
  readonly protocols: string[]
}

/** `stream-watch` replaces the node's earlier list. */
export type StreamDictation =
  | StreamFrame
  | { readonly kind: 'stream-watch'; readonly watches: StreamWatch[] }
  | { readonly kind: 'stream-open'; readonly peer: string; readonly protocol: string }
  | { readonly kind: 'stream-reset'; readonly stream: number }

export type MessageDictation = Egress | Ingress | Sign

/** What a node shows to its attacker. */
export type Observation = Egress | Ingress | Frame | StreamFrame

/** What an attacker tells a node to do. */
export type Dictation = MessageDictation | GossipDictation | StreamDictation

/** What a dictation yields: a payload for `sign`, a frame for `gossip-sign`, or else CBOR. */
export type Answer = Uint8Array | undefined

/** The attacker's end of its connection, as the node sees it. */
export interface Observer {
  observe(observation: Observation): void
  /** The node has stopped. */
  closed(): void
}

/** The node's end of the attacker connection, held by the one attacker that registered. */
export interface Registration {
  readonly networkId: string
  /** Starts at once, so dictations take effect in order. Rejects if the node refuses. */
  execute(dictation: Dictation): Promise<Answer>
  /** Makes room for more observations: the attacker is done with the oldest `count`. */
  handled(count: number): void
  /** The node turns honest. `problem` says what went wrong, if the attacker did not mean to go. */
  leave(problem?: string): void
}

/** How long either end of a gRPC connection may stay silent, by default. */
export const LINK_TIMEOUT_MS = 30_000
