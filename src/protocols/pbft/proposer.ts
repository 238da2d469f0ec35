import type { ClientRequest } from '../../index.js'
import { digestOf } from '../recorder/application-state.js'
import type { Parts } from './parts.js'

/** The primary's job: it cuts waiting requests into batches, and gives each a sequence number. */
export class Proposer {
  readonly #replica: Parts
  /** The number of each client's first request that has not been proposed in this view. */
  readonly #cursors = new Map<string, number>()
  /** The clients that may have more to propose, the one that has waited longest first. */
  readonly #turns = new Set<string>()
  #assigned = 0
  #inherited = 0
  #scheduled = false

  constructor(replica: Parts) {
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
    // Newcomers line up at random, which favours none, and makes twins propose different batches.
    const newcomers = pool.clients.filter((client) => !this.#turns.has(client))
    for (const client of context.random.sample(newcomers, Infinity)) this.#turns.add(client)
    while (this.#assigned < last) {
      const requests = this.#cut()
      if (requests.length === 0) return
      ordering.accept(++this.#assigned, { digest: digestOf(requests), requests })
    }
  }

  /** Takes one request from each client in turn. */
  #cut(): ClientRequest[] {
    const { settings, state, pool } = this.#replica
    const requests: ClientRequest[] = []
    for (const client of this.#turns) {
      if (requests.length === settings.batchSize) break
      this.#turns.delete(client)
      const number = Math.max(this.#cursors.get(client) ?? 0, state.next(client))
      const request = pool.get(client, number)
      if (!request || !state.serves(client)) continue
      requests.push(request)
      this.#cursors.set(client, number + 1)
      this.#turns.add(client)
    }
    return requests
  }
}
