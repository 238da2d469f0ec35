import type { Duration } from '../../base/duration.js'
import type { Message } from '../../codec/codec.js'
import type {
  FrameDirection,
  FramePart,
  Rpc,
  RpcInit,
  RpcMessage,
} from '../../corrupt/gossip/frames.js'
import type { GossipState } from '../../corrupt/link/link.js'
import type { OneOrMany, StandingOrder } from '../frames.js'
import type { Dictated } from '../receipt.js'

export type { StandingOrder }

/** Which frames a handler gets. Whatever is left out does not narrow it. */
export interface FrameFilter {
  /** The corrupt nodes to listen at. */
  readonly nodes?: OneOrMany<string>
  readonly direction?: FrameDirection
  readonly peers?: OneOrMany<string>
  /** Frames that hold at least one of these. The handler gets the whole frame. */
  readonly containing?: OneOrMany<FramePart>
}

/** A frame between a corrupt node's router and a peer. It goes nowhere unless the handler acts. */
export interface FrameEvent {
  /** The corrupt node at which it was caught. */
  readonly node: string
  /** The node at the other end. */
  readonly peer: string
  readonly direction: FrameDirection
  /** The encoded RPC, without its length prefix. */
  readonly bytes: Uint8Array
  /** The bytes decoded. It is empty if they are `malformed`. */
  readonly frame: Rpc
  readonly malformed: boolean
  /** Lets the original go on, untouched. */
  pass(): void
  /** Lets the original go on later. Other handlers run meanwhile. */
  delay(duration: Duration): void
  /** Lets another frame go on in its place. It may be called many times, and at any later time. */
  replace(frame: RpcInit | Uint8Array): Dictated
}

/** Which gossip is not relayed. Whatever is left out does not narrow it. */
export interface ForwardingRefusal {
  /** The corrupt nodes that refuse. */
  readonly nodes?: OneOrMany<string>
  readonly channels?: OneOrMany<string>
  /** The members whose messages are held back. */
  readonly origins?: OneOrMany<string>
  /** How much of what matches. Default: 100. */
  readonly percent?: number
}

/** What a gossip message holds, and under which topic. */
export type GossipContent<M extends Message> = {
  readonly channel: string
  /** 8 bytes. Default: random. */
  readonly seqno?: Uint8Array
} & (
  | {
      /** A message or payload, which the node puts into a proper envelope. */
      readonly message: M | Uint8Array
      readonly data?: undefined
    }
  | {
      /** Any bytes, in place of the envelope. */
      readonly data: Uint8Array
      readonly message?: undefined
    }
)

/** An attacker's hold on gossipsub itself. For an application, a channel is one of its topics. */
export interface GossipAttack<M extends Message> {
  /** The topic that a channel has in frames. */
  topic(channel: string): string
  /** The id under which IHAVE and IWANT know a message. For applications, the default one. */
  messageId(message: RpcMessage): Uint8Array

  /** Diverts frames to a handler. Of several that match a frame, the earliest gets it. */
  onFrame(filter: FrameFilter, handler: (event: FrameEvent) => unknown): StandingOrder
  /** Sends a frame past the node's router. `to` defaults to all its gossip peers. */
  send(dictation: {
    readonly from: string
    readonly to?: OneOrMany<string>
    readonly frame: RpcInit | Uint8Array
    /** Writes the bytes with no length prefix. */
    readonly unframed?: boolean
  }): Dictated
  /** Hands a frame to the router of the corrupt node `to`, as if the peer `from` had sent it. */
  deliver(dictation: {
    readonly to: string
    readonly from: string
    readonly frame: RpcInit | Uint8Array
  }): Dictated
  /** Makes a validly signed gossip message, whatever it holds, and does not send it. */
  sign(node: string, content: GossipContent<M>): Promise<RpcMessage>
  /** Signs in the same way, and sends past the node's router. `to` defaults to all its peers. */
  publish(
    dictation: { readonly from: string; readonly to?: OneOrMany<string> } & GossipContent<M>,
  ): Dictated

  /** The nodes still receive what matches, but relay none of it. No frame is diverted for this. */
  refuseToForward(refusal?: ForwardingRefusal): StandingOrder
  /** Keeps a connection with a peer, whatever the topology says. It settles once they are connected. */
  connect(node: string, peer: string): Dictated
  /** Hangs up on a peer, and refuses it until `connect` or a restart. */
  disconnect(node: string, peer: string): Dictated
  /** Resets the gossip streams with a peer, and leaves the connection. */
  reset(node: string, peer: string): Dictated
  /** What a corrupt node's own router knows. An application's `scores` are empty. */
  state(node: string): Promise<GossipState>
}
