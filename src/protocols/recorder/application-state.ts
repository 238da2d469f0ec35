import { createHash, hash } from 'node:crypto'
import { decodeValue, encodeValue, type ClientRequest } from '../../index.js'

/** A change in the clients that are served. */
export type Reconfiguration = { readonly addClient: string } | { readonly removeClient: string }

/** Executing this request of this client makes the change, from the next request on. */
export interface ReconfigPoint {
  readonly client: string
  readonly number: number
  readonly change: Reconfiguration
}

/** What an `ApplicationState` starts with. */
export interface ApplicationOptions {
  /** The clients that are served at the start. Default: any. */
  readonly clients?: readonly string[]
  /** Default: none. */
  readonly reconfigPoints?: readonly ReconfigPoint[]
}

/** What one batch did. */
export interface Applied {
  /** The batch, less the requests that were repeats, out of turn or from a client not served. */
  readonly requests: readonly ClientRequest[]
  /** The digest of those requests. */
  readonly digest: string
  readonly changes: readonly Reconfiguration[]
}

type Snapshot = [
  sequence: number,
  hash: string,
  counts: [string, number][],
  served: [string, boolean][],
]

/** The SHA-256 of a list of requests, in hex. */
export function digestOf(requests: readonly ClientRequest[]): string {
  const fields = requests.map(({ client, number, data }) => [client, number, data])
  return hash('sha256', encodeValue(fields))
}

/**
 * A replicated application to test a protocol with: a running hash of all that it has executed.
 * It executes each client's requests once and in order, whatever the batches hold.
 */
export class ApplicationState {
  readonly #options: ApplicationOptions
  #sequence = 0
  #history = createHash('sha256')
  #counts = new Map<string, number>()
  /** The clients that a reconfiguration has added or removed. */
  #served = new Map<string, boolean>()

  constructor(options: ApplicationOptions = {}) {
    this.#options = options
  }

  /** How many batches it has applied. */
  get sequence(): number {
    return this.#sequence
  }

  /** Equal at two nodes that have executed the same batches and taken the same snapshots. */
  get hash(): string {
    return this.#history.copy().digest('hex')
  }

  /** How many requests of each client it has executed. */
  get counts(): ReadonlyMap<string, number> {
    return this.#counts
  }

  /** The number of the request that it will execute next for a client. */
  next(client: string): number {
    return this.#counts.get(client) ?? 0
  }

  serves(client: string): boolean {
    return this.#served.get(client) ?? this.#options.clients?.includes(client) ?? true
  }

  /** Applies the next batch. */
  apply(batch: readonly ClientRequest[]): Applied {
    const requests: ClientRequest[] = []
    const changes: Reconfiguration[] = []
    for (const request of batch) {
      const { client, number } = request
      if (number !== this.next(client) || !this.serves(client)) continue
      this.#counts.set(client, number + 1)
      requests.push(request)
      for (const { change, ...point } of this.#options.reconfigPoints ?? []) {
        if (point.client !== client || point.number !== number) continue
        if ('addClient' in change) this.#served.set(change.addClient, true)
        else this.#served.set(change.removeClient, false)
        changes.push(change)
      }
    }
    const digest = digestOf(requests)
    this.#history.update(digest)
    this.#sequence++
    return { requests, digest, changes }
  }

  /** The whole state as bytes. The hash is chained here, so all nodes must snapshot alike. */
  snapshot(): Uint8Array {
    const state: Snapshot = [this.#sequence, this.hash, [...this.#counts], [...this.#served]]
    this.#history = createHash('sha256').update(state[1])
    return encodeValue(state)
  }

  /** Becomes what `snapshot` gave. Check another node's snapshot before it comes here. */
  restore(snapshot: Uint8Array): void {
    const [sequence, history, counts, served] = decodeValue(snapshot) as Snapshot
    this.#sequence = sequence
    this.#history = createHash('sha256').update(history)
    this.#counts = new Map(counts)
    this.#served = new Map(served)
  }
}
