import type { Entry } from './journal.js'
import type { Batch, Certificate, Of, Vote } from './messages.js'

/** All that a replica knows of one sequence number. */
export class Slot {
  /** The batch that it last accepted here, and in which view. */
  accepted: { readonly view: number; readonly batch: Batch } | undefined
  /** From the last view in which it was prepared here. */
  certificate: Certificate | undefined
  decided: Batch | undefined
  /** The last view in which it sent a commit. */
  committedIn = -1
  // One entry for each replica, so that a liar can fill no memory and never counts twice.
  readonly prepares = new Map<string, Of<'prepare'>>()
  readonly commits = new Map<string, Of<'commit'>>()
  /** The digest that each replica says was decided. */
  readonly reports = new Map<string, string>()

  constructor(readonly sequence: number) {}

  /** Takes a step, for the first time or again from the log. */
  take({ step, view, batch, signatures = [] }: Entry): void {
    if (step === 'accepted') this.accepted = { view, batch }
    else if (step === 'decided') this.decided = batch
    else this.certificate = { view, sequence: this.sequence, requests: batch.requests, signatures }
  }

  /** Keeps a replica's latest vote, even one for a view that has not begun here yet. */
  count(sender: string, vote: Vote): void {
    const votes: Map<string, Vote> = vote.type === 'prepare' ? this.prepares : this.commits
    if (vote.view >= (votes.get(sender)?.view ?? 0)) votes.set(sender, vote)
  }

  /** Those of the votes that are for the accepted batch, in the view that it was accepted in. */
  matching<V extends Vote>(votes: ReadonlyMap<string, V>): V[] {
    const { accepted } = this
    const found: V[] = []
    for (const vote of votes.values()) {
      if (vote.view === accepted?.view && vote.digest === accepted.batch.digest) found.push(vote)
    }
    return found
  }
}
