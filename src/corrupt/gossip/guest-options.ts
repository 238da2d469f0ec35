import type { Message as PubsubMessage } from '@libp2p/gossipsub'
import type { MuxerName, OverlayOptions } from '../../p2p/options.js'

/** How a corrupt peer fits into an existing application. */
export interface CorruptPeerOptions {
  /** Declares that the application's peers are a test network. It starts in no other. */
  readonly test: true
  /** The application's own topic names. The peer subscribes to each. */
  readonly topics: readonly string[]
  /** As given to the application's router. Default: `StrictSign`. */
  readonly globalSignaturePolicy?: 'StrictSign' | 'StrictNoSign'
  /** As given to the application's router. Default: that of `@libp2p/gossipsub`. */
  readonly msgIdFn?: (message: PubsubMessage) => Uint8Array | Promise<Uint8Array>
  /** Default: `yamux`. */
  readonly muxer?: MuxerName
  /** Mesh sizes and timing of the peer's own router. */
  readonly overlay?: OverlayOptions
  /** The largest frame that it reads. Default: 4 MiB. */
  readonly maxGossipBytes?: number
  /** A multiaddr. Default: `/ip4/127.0.0.1/tcp/0`. */
  readonly listen?: string
  /** Lets it listen and dial off loopback, as among containers. Default: false. */
  readonly offLoopback?: boolean
}
