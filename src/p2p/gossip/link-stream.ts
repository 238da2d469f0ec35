import type { GossipLink } from './gossip-link.js'
import type { RouterStream } from './gossipsub.js'
import type { RpcFrame } from './rpc-frame.js'

/** Takes what a router sends to a peer. */
export interface FrameOutlet {
  /** A frame that the router has encoded. */
  bytes(link: GossipLink, frame: Uint8Array): void
  whole(link: GossipLink, frame: RpcFrame): void
}

/**
 * The gossip streams with one peer, as the stream that a router writes to. It is a class because V8
 * makes a slow dictionary of each object literal that has a getter.
 */
export class LinkStream implements RouterStream {
  readonly #link: GossipLink
  readonly #outlet: FrameOutlet

  constructor(link: GossipLink, outlet: FrameOutlet) {
    this.#link = link
    this.#outlet = outlet
  }

  get protocol(): string {
    return this.#link.protocol
  }

  push(frame: Uint8Array): void {
    this.#outlet.bytes(this.#link, frame)
  }

  pushWhole(frame: RpcFrame): void {
    this.#outlet.whole(this.#link, frame)
  }

  close(): Promise<void> {
    return Promise.resolve()
  }
}
