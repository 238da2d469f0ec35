import type { FrameDirection } from '../libp2p-node.js'
import type { StreamControls, TappedStream } from './tapped-stream.js'

// The parts of a user's libp2p that the tap relies on, in majors 2 and 3 alike. They come from the
// user's own copy of the library, so they are known by shape and never by class.

export interface Printable {
  toString(): string
}

/** A `Uint8Array` or a `Uint8ArrayList`. */
export interface Bytes {
  subarray(): Uint8Array
}

export interface AppConnection {
  readonly remotePeer: Printable
  readonly remoteAddr: Printable
  readonly direction: FrameDirection
  readonly status: string
  newStream(protocols: string | string[], options?: object): Promise<unknown>
  abort(error: Error): void
}

export interface AppComponents {
  readonly peerId: Printable & { toMultihash(): { bytes: Uint8Array } }
  readonly privateKey: { sign(bytes: Uint8Array): Uint8Array | Promise<Uint8Array> }
  readonly registrar: object
  readonly events: { dispatchEvent(event: Event): boolean }
  readonly connectionManager: { getConnections(): AppConnection[] }
  /** Every component by name, the application's services among them. */
  readonly components: Readonly<Record<string, unknown>>
}

/** Starts tapping one stream. `attackers` says that the attacker opened it. */
export type TapStream = (
  connection: AppConnection,
  stream: { readonly protocol: string; readonly direction: FrameDirection },
  controls: StreamControls,
  attackers: boolean,
) => TappedStream

/** What differs between the majors. */
export interface Libp2pAdapter {
  /** Called before anybody else hears of the connection. */
  connected?(connection: AppConnection): void
  /** Opens a stream for the attacker. */
  open(connection: AppConnection, protocol: string): Promise<TappedStream>
}

/** Runs what acts on a stream that may have ended meanwhile, which is a loss and no mistake. */
export function quietly(action: () => unknown): void {
  try {
    const result = action()
    if (result instanceof Promise) result.catch(() => undefined)
  } catch {
    // The stream's own end reports it.
  }
}
