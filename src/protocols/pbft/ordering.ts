import { digestOf } from '../recorder/application-state.js'
import type { Entry } from './journal.js'
import type { Batch, Certificate, Of, PbftMessage, Vote } from './messages.js'
import { signatureOf } from './proofs.js'
import type { Parts } from './parts.js'
import { Slot } from './slot.js'

/** The normal case: pre-prepare, prepare and commit decide one batch for each sequence number. */
export class Ordering {
  readonly slots = new Map<number, Slot>()

  constructor(protected readonly replica: Parts) {}

  /** Whether it has accepted a batch in this view that is not executed yet. */
  get isBusy(): boolean {
    return this.highest((slot) => this.#isCurrent(slot)) > this.replica.state.sequence
  }

  /** The highest sequence number whose slot passes the test, or else the stable checkpoint's. */
  highest(test: (slot: Slot) => unknown): number {
    const passing = [...this.slots.values()].filter(test).map(({ sequence }) => sequence)
    return Math.max(this.replica.checkpoints.stable.sequence, ...passing)
  }

  recover(entries: readonly Entry[]): void {
    for (const entry of entries) this.#slot(entry.sequence)?.take(entry)
    for (const slot of this.slots.values()) if (this.#isCurrent(slot)) this.#announce(slot)
  }

  onPrePrepare(message: Of<'pre-prepare'>, sender: string): void {
    const { views } = this.replica
    const { view, sequence, digest, requests } = message
    if (!views.active || view !== views.view || sender !== views.primary) return
    // What the view inherited was fixed by its new-view message, and is not the primary's to choose.
    if (sequence <= views.inherited.last || !this.isSound(message)) return
    this.accept(sequence, { digest, requests })
  }

  /** Votes for a batch in the current view, unless it has voted for one there already. */
  accept(sequence: number, batch: Batch): void {
    const slot = this.#slot(sequence)
    if (!slot || this.#isCurrent(slot)) return
    this.#take(slot, { step: 'accepted', sequence, view: this.replica.views.view, batch })
    this.#announce(slot)
  }

  onVote(vote: Vote, sender: string): void {
    const { group, proofs, views, self } = this.replica
    const slot = vote.view < views.view ? undefined : this.#slot(vote.sequence)
    if (!slot) return
    if (vote.type === 'prepare' && sender !== self) {
      if (slot.certificate?.view === vote.view || sender === group.primaryOf(vote.view)) return
      if (vote.signer !== sender || !proofs.isSigned(vote)) return
    }
    slot.count(sender, vote)
    this.#advance(slot)
  }

  /** Of f + 1 replicas that report the same decision, one is honest. */
  onDecided({ first, batches }: Of<'decided'>, sender: string): void {
    for (const [offset, requests] of batches.entries()) {
      const slot = this.#slot(first + offset)
      if (!slot || slot.decided) continue
      const digest = digestOf(requests)
      slot.reports.set(sender, digest)
      const alike = [...slot.reports.values()].filter((each) => each === digest)
      if (alike.length > this.replica.group.faulty) this.#decide(slot, { digest, requests })
    }
  }

  /** The batch to execute next, once it is decided. Those behind it wait, decided or not. */
  next(): Batch | undefined {
    return this.slots.get(this.replica.state.sequence + 1)?.decided
  }

  /** What it has sent about a sequence number in this view. */
  sent(sequence: number): PbftMessage[] {
    const slot = this.slots.get(sequence)
    if (!slot || !this.#isCurrent(slot)) return []
    const { self } = this.replica
    const votes = [slot.prepares.get(self), slot.commits.get(self)]
    return [...this.#prePrepare(slot), ...votes.filter((vote) => vote !== undefined)]
  }

  /** What a new view must not lose: any batch that was prepared here may be decided elsewhere. */
  certificates(): Certificate[] {
    return [...this.slots.values()]
      .filter(({ sequence }) => this.replica.checkpoints.inWindow(sequence))
      .flatMap(({ certificate }) => certificate ?? [])
  }

  discard(upTo: number): void {
    for (const sequence of this.slots.keys()) if (sequence <= upTo) this.slots.delete(sequence)
  }

  /** Whether a proposed batch holds what clients asked for, and what its digest says. */
  protected isSound({ digest, requests }: Batch): boolean {
    const { batchSize, isAuthentic } = this.replica.settings
    return (
      requests.length <= batchSize &&
      requests.every((request) => isAuthentic(request)) &&
      digestOf(requests) === digest
    )
  }

  #slot(sequence: number): Slot | undefined {
    if (!this.replica.checkpoints.inWindow(sequence)) return undefined
    let slot = this.slots.get(sequence)
    if (!slot) this.slots.set(sequence, (slot = new Slot(sequence)))
    return slot
  }

  #isCurrent(slot: Slot): slot is Slot & { accepted: object } {
    return slot.accepted?.view === this.replica.views.view
  }

  #take(slot: Slot, entry: Entry): void {
    this.replica.journal.append(entry)
    slot.take(entry)
  }

  #prePrepare({ sequence, accepted }: Slot & { accepted: object }): Of<'pre-prepare'>[] {
    const { views } = this.replica
    if (!views.isLeading || sequence <= views.inherited.last) return []
    return [{ type: 'pre-prepare', view: accepted.view, sequence, ...accepted.batch }]
  }

  /** The primary's pre-prepare stands for its prepare. */
  #announce(slot: Slot): void {
    if (!this.#isCurrent(slot)) return
    const { replica } = this
    const { view, batch } = slot.accepted
    for (const message of this.#prePrepare(slot)) replica.broadcast(message)
    if (!replica.views.isLeading) {
      const prepare = { view, sequence: slot.sequence, digest: batch.digest }
      replica.broadcast(replica.context.sign({ type: 'prepare', ...prepare }))
    }
    this.#advance(slot)
  }

  #advance(slot: Slot): void {
    if (!this.#isCurrent(slot)) return
    const { quorum } = this.replica.group
    const { sequence } = slot
    const { view, batch } = slot.accepted
    if (slot.certificate?.view !== view) {
      const prepares = slot.matching(slot.prepares)
      if (prepares.length >= quorum - 1) {
        const signatures = prepares.slice(0, quorum - 1).map(signatureOf)
        this.#take(slot, { step: 'prepared', sequence, view, batch, signatures })
      }
    }
    // One that knows the outcome asks for no lost prepares, yet the others may need its commit.
    const certain = slot.certificate?.view === view || slot.decided?.digest === batch.digest
    if (certain && slot.committedIn < view) {
      slot.committedIn = view
      this.replica.broadcast({ type: 'commit', view, sequence, digest: batch.digest })
    }
    if (!slot.decided && slot.matching(slot.commits).length >= quorum) this.#decide(slot, batch)
  }

  #decide(slot: Slot, batch: Batch): void {
    const { view } = this.replica.views
    this.#take(slot, { step: 'decided', sequence: slot.sequence, view, batch })
    this.#advance(slot)
    this.replica.execute()
  }
}
