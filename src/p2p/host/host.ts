import type { NodeOptions } from '../options.js'

/** A frame that need not be encoded unless it leaves the process, or somebody looks at its bytes. */
export interface WholeFrame {
  /** Of its bytes, with their length in front. */
  readonly length: number
  /** A new copy of them. */
  toBytes(): Uint8Array
}

/** Receives what comes in on a stream. `closed` is called once, and nothing after it. */
export interface StreamReader {
  /** A host may split and join writes. One that keeps them whole saves the reader a copy. */
  data(chunk: Uint8Array): void
  /** Takes what the peer gave to `writeWhole`. Without this, `data` gets its bytes. */
  whole?(frame: WholeFrame): void
  /** Either end closed the stream, or its connection ended. */
  closed(error?: Error): void
}

/** An ordered stream of bytes in both directions. Nobody changes bytes once they are written. */
export interface HostStream {
  readonly protocol: string
  /** Written, but not yet on its way. */
  readonly bufferedBytes: number
  /** Called once, as soon as the stream is handed over. */
  read(reader: StreamReader): void
  /** Never throws. On a closed stream it does nothing. */
  write(bytes: Uint8Array): void
  /** The same as writing the frame's bytes. Simulated hosts have it, and copy nothing. */
  writeWhole?(frame: WholeFrame): void
  /** Ends both directions at once. What is still buffered may be lost. */
  close(): void
}

export interface HostConnection {
  /** The libp2p peer id that the handshake proved. */
  readonly peerId: string
  readonly direction: 'inbound' | 'outbound'
  /** The remote address, for P6. */
  readonly ip: string | undefined
  /** The protocol id of the negotiated muxer, if there is one. */
  readonly muxer: string | undefined
  /** Opens a stream with the first of the protocols that the peer speaks. */
  openStream(protocols: readonly string[]): Promise<HostStream>
  close(): void
}

/** The node, as its host sees it. */
export interface HostListener {
  /** The gater. Asked at both ends after the handshake; a refusal ends the connection unannounced. */
  admits(peerId: string): Promise<boolean>
  /** Comes before any of the connection's streams, and before its `dial` resolves. */
  connected(connection: HostConnection): void
  /** Called once, whichever end closed it. Its streams close too. */
  disconnected(connection: HostConnection): void
  /** The peer opened a stream with one of the host's `protocols`. */
  stream(connection: HostConnection, stream: HostStream): void
}

export interface HostInit {
  readonly instance: string
  readonly peerId: string
  readonly privateKey: Uint8Array
  readonly listen: string
  readonly options: NodeOptions
  /** The protocols to accept streams for. */
  readonly protocols: readonly string[]
  readonly listener: HostListener
}

/** All that a node needs of a transport: real libp2p, or simulated links. */
export interface Host {
  /** What others pass to `dial` to reach this host. */
  readonly address: string
  /** Resolves once connected, and rejects if the peer cannot be reached or refuses. */
  dial(peerId: string, address: string): Promise<void>
  /** Calls back once the work at hand is done, so that what it sends can go out together. */
  defer(callback: () => void): void
  /** Closes every connection. */
  stop(): Promise<void>
}

export type HostFactory = (init: HostInit) => Promise<Host>
