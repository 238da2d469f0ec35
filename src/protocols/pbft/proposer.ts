import type { ClientRequest } from '../../index.js'
import { digestOf } from '../recorder/application-state.js'
import type { Replica } from './replica.js'

/** The primary's job: it cuts waiting requests into batches, and gives each a sequence number. */
export class Proposer {
  readonly #replica: Replica
  /** The number of each client's first request that has not been proposed in this view. */
  readonly #cursors = new Map<string, number>()
  #assigned = 0
  #inherited = 0
  #scheduled = false

  constructor(replica: Replica) {
    this.#replica = replica
  }

  /** Starts afresh, after a sequence number that an earlier view or life has used. */
  resumeAfter(sequence: number): void {
    this.#assigned = this.#inherited = sequence
    this.#cursors.clear()
    this.wake()
  }

  /** A removed client's requests in flight are skipped, and due again if it is ever added back. */
  forget(client: string): void {
    this.#cursors.delete(client)
  }

  /** Proposes soon, so that requests that arrive together share a batch. */
  wake(): void {
    if (this.#scheduled || !this.#replica.views.isLeading) return
    this.#scheduled = true
    this.#replica.context.clock.after(1, () => {
      this.#scheduled = false
      this.#propose()
    })
  }

  #propose(): void {
    const { context, settings, state, views, checkpoints, ordering, pool } = this.#replica
    // Only once the inherited batches are executed is it known which requests they left out.
    if (!views.isLeading || state.sequence < this.#inherited) return
    const stable = checkpoints.stable.sequence
    // Half of the window, so that backups whose checkpoint is not yet stable can follow.
    const last = Math.min(state.sequence + settings.batchesInFlight, stable + settings.window / 2)
    this.#assigned = Math.max(this.#assigned, stable)
    // A random order favours no client, and makes twins propose different batches.
    const { clients } = pool
    const turns = context.random.sample(clients, clients.length)
    while (this.#assigned < last) {
      const requests = this.#cut(turns)
      if (requests.length === 0) return
      ordering.accept(++this.#assigned, { digest: digestOf(requests), requests })
    }
  }

  /** Takes one request from each client in turn. */
  #cut(turns: string[]): ClientRequest[] {
    const { settings, state, pool } = this.#replica
    const requests: ClientRequest[] = []
    while (requests.length < settings.batchSize && turns.length > 0) {
      const client = turns.shift() as string
      const number = Math.max(this.#cursors.get(client) ?? 0, state.next(client))
      const request = pool.get(client, number)
      if (!request) continue
      requests.push(request)
      this.#cursors.set(client, number + 1)
      turns.push(client)
    }
    return requests
  }
}
