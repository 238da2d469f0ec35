import { hash } from 'node:crypto'
import type { Of, StableCheckpoint } from './messages.js'
import { GENESIS, signatureOf } from './proofs.js'
import type { Parts } from './parts.js'

/** Agrees on snapshots, which bound the log, and which a replica that is far behind can fetch. */
export class Checkpoints {
  /** The last checkpoint that a quorum has signed and whose state this replica has. */
  stable = GENESIS
  #stableState: Uint8Array = new Uint8Array()
  readonly #replica: Parts
  /** Its own snapshots that are not stable yet. */
  readonly #taken = new Map<number, { digest: string; state: Uint8Array }>()
  readonly #votes = new Map<number, Map<string, Of<'checkpoint'>>>()

  constructor(replica: Parts) {
    this.#replica = replica
  }

  get snapshot(): Of<'snapshot'> {
    return { type: 'snapshot', checkpoint: this.stable, state: this.#stableState }
  }

  inWindow(sequence: number): boolean {
    const ahead = sequence - this.stable.sequence
    return ahead > 0 && ahead <= this.#replica.settings.window
  }

  recover(): void {
    const saved = this.#replica.journal.load('checkpoint')
    if (!saved) return
    this.stable = saved.checkpoint
    this.#stableState = saved.state
    this.#replica.restore(saved.state)
  }

  /** Snapshots the application as it is now, and tells the others. */
  take(): void {
    const replica = this.#replica
    const { sequence } = replica.state
    const state = replica.state.snapshot()
    const digest = hash('sha256', state)
    this.#taken.set(sequence, { digest, state })
    replica.broadcast(replica.context.sign({ type: 'checkpoint', sequence, digest }))
  }

  /** Any replica may pass on another's checkpoint message. */
  onCheckpoint(message: Of<'checkpoint'>): void {
    const { group, proofs } = this.#replica
    const { sequence, signer } = message
    if (!this.inWindow(sequence) || !proofs.isSigned(message)) return
    const votes = this.#votes.get(sequence) ?? new Map<string, Of<'checkpoint'>>()
    this.#votes.set(sequence, votes.set(signer, message))
    const own = this.#taken.get(sequence)
    const alike = [...votes.values()].filter(({ digest }) => digest === own?.digest)
    if (!own || alike.length < group.quorum) return
    const signatures = alike.slice(0, group.quorum).map(signatureOf)
    this.#stabilize({ sequence, digest: own.digest, signatures }, own.state)
  }

  /** State transfer. The proof vouches for the state, so it does not matter who sent it. */
  onSnapshot({ checkpoint, state }: Of<'snapshot'>): void {
    const replica = this.#replica
    if (checkpoint.sequence <= replica.state.sequence) return
    if (hash('sha256', state) !== checkpoint.digest || !replica.proofs.isStable(checkpoint)) return
    replica.context.observe('state-transfer', { sequence: checkpoint.sequence })
    replica.restore(state)
    this.#stabilize(checkpoint, state)
    replica.execute()
  }

  /** The checkpoint messages that can help a replica which has come this far. */
  missedBy(peer: Of<'status'>): Of<'checkpoint'>[] {
    const { signatures, ...stable } = this.stable
    const proof = signatures.map((each) => ({ type: 'checkpoint' as const, ...stable, ...each }))
    const own = [...this.#votes.values()].flatMap((votes) => votes.get(this.#replica.self) ?? [])
    return [...proof, ...own].filter(
      ({ sequence }) => sequence > peer.stable && sequence <= peer.executed,
    )
  }

  #stabilize(checkpoint: StableCheckpoint, state: Uint8Array): void {
    const { context, settings, journal, ordering, views, proposer } = this.#replica
    const { sequence, digest } = checkpoint
    this.stable = checkpoint
    this.#stableState = state
    journal.save('checkpoint', { checkpoint, state })
    journal.discard(sequence)
    for (const map of [this.#taken, this.#votes]) {
      for (const key of map.keys()) if (key <= sequence) map.delete(key)
    }
    // The last batches are kept, so that a replica just behind needs no state transfer.
    ordering.discard(sequence - settings.batchesInFlight)
    context.observe('checkpoint', { key: sequence, value: digest })
    views.onStable()
    proposer.wake()
  }
}
