import type { Duration } from '../base/duration.js'
import type { Store } from './storage.js'

/** What a node says of itself when it is pinged, such as its version and height. */
export type PingInfo = Readonly<Record<string, string | number | boolean>>

/** Asks other members whether they are there. */
export interface PingService {
  /** `timeout` defaults to 5s. */
  ping(
    member: string,
    options?: { timeout?: Duration },
  ): Promise<{ info: PingInfo; roundTripMs: number }>
}

/** Options of `Network.registerBlobService`. */
export interface BlobServiceOptions {
  /** Where blobs are kept. Pass `context.storage.store` to keep them across a crash. */
  readonly store?: Pick<Store, 'get' | 'put' | 'delete'>
  /** Which members may fetch from this node. Default: all. */
  readonly allow?: (member: string) => boolean
  /** The largest blob, in bytes. Default: 1 MiB. */
  readonly maxBytes?: number
}

/** Blobs by the SHA-256 of their content, in hex. */
export interface BlobService {
  /** Keeps a blob for others to fetch, and returns its id. */
  put(blob: Uint8Array): string
  /**
   * Returns a blob from this node, or else asks the members in `from` (default: all) in turn, for
   * `timeout` (default: 5s) each. A member that sends other bytes is reported and passed over.
   */
  get(id: string, options?: { from?: readonly string[]; timeout?: Duration }): Promise<Uint8Array>
  /** Forgets a blob at this node. */
  delete(id: string): void
}
