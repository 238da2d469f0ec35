import { messageBytes } from './rpc-frame.js'
import type { RpcMessage } from './rpc.js'

/** What a received byte was for. `control` is all that lies outside published messages. */
export const BYTE_KINDS = ['first', 'duplicate', 'rejected', 'control'] as const
export type ByteKind = (typeof BYTE_KINDS)[number]

/** The data of a `bytes` sample: what has arrived since the last one, by the role of its sender. */
export type ByteCounts = Record<string, Record<ByteKind, number>>

/** Counts the gossip bytes that a node receives. Only the receiver knows which are duplicates. */
export class ByteCounter {
  readonly #counts = new Map<string, ByteCounts[string]>()

  /** Bytes count as control until they are known to be a message's. */
  arrived(role: string, bytes: number): void {
    this.#of(role).control += bytes
  }

  move(role: string, message: RpcMessage, from: ByteKind, to: ByteKind): void {
    const counts = this.#of(role)
    const bytes = messageBytes(message)
    counts[from] -= bytes
    counts[to] += bytes
  }

  /** Returns the counts, if there are any, and starts again from zero. */
  take(): ByteCounts | undefined {
    const counts = this.#counts.size === 0 ? undefined : Object.fromEntries(this.#counts)
    this.#counts.clear()
    return counts
  }

  #of(role: string): ByteCounts[string] {
    let counts = this.#counts.get(role)
    if (!counts) {
      this.#counts.set(role, (counts = { first: 0, duplicate: 0, rejected: 0, control: 0 }))
    }
    return counts
  }
}
