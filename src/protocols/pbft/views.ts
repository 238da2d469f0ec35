import { inherit, NOTHING } from './inheritance.js'
import type { Of, PbftMessage, ViewChange } from './messages.js'
import type { Parts } from './parts.js'

/**
 * Replaces a primary that does not get work done. Leaving a view cannot be undone, so a replica
 * first only says that it suspects, and leaves once f + 1 do: one that was cut off can still vote.
 */
export class Views {
  view = 0
  /** False from leaving a view until the next one's new-view message. */
  active = true
  inherited = NOTHING
  readonly #replica: Parts
  #newView: Of<'new-view'> | undefined
  /** Each replica's highest view change. */
  readonly #viewChanges = new Map<string, ViewChange>()
  /** When each replica last suspected this view, in `#ageTicks`. */
  readonly #suspicions = new Map<string, number>()
  /** Since the view began or, before that, since a quorum asked for it. */
  #ageTicks = 0
  /** Views left since the last stable checkpoint. Each makes it more patient with the next. */
  #failures = 0

  constructor(replica: Parts) {
    this.#replica = replica
  }

  get primary(): string {
    return this.#replica.group.primaryOf(this.view)
  }

  get isLeading(): boolean {
    return this.active && this.primary === this.#replica.self
  }

  recover(): void {
    const saved = this.#replica.journal.load('view')
    if (!saved) return
    this.view = saved.view
    this.active = saved.newView !== undefined
    this.#newView = saved.newView
    if (saved.newView) this.inherited = inherit(saved.newView.viewChanges)
  }

  /** Goes on where it was at the crash, once the log has been read. */
  resume(): void {
    const { ordering, proposer } = this.#replica
    if (!this.active) {
      this.#leaveFor(this.view)
      return
    }
    this.#acceptInherited()
    const proposed = ordering.highest(({ accepted }) => accepted?.view === this.view)
    proposer.resumeAfter(Math.max(proposed, this.inherited.last))
  }

  /** `waitedTicks` is the age of the oldest work that has not been done. */
  tick(waitedTicks: number): void {
    const { group, settings } = this.#replica
    if (this.active || this.#askingFor(this.view).length >= group.quorum) this.#ageTicks++
    const lateTicks = this.active ? Math.min(waitedTicks, this.#ageTicks) : this.#ageTicks
    if (lateTicks > settings.suspectTicks * Math.max(1, this.#failures)) {
      this.#replica.broadcast({ type: 'suspect', view: this.view })
    }
  }

  onSuspect({ view }: Of<'suspect'>, sender: string): void {
    if (view !== this.view) return
    this.#suspicions.set(sender, this.#ageTicks)
    this.#follow()
  }

  onViewChange(message: Of<'view-change'>): void {
    const { view, checkpoint, prepared, signer, signature } = message
    if (view < this.view || view <= (this.#viewChanges.get(signer)?.view ?? 0)) return
    if (!this.#replica.proofs.isViewChange(message)) return
    this.#viewChanges.set(signer, { view, checkpoint, prepared, signer, signature })
    this.#follow()
    this.#lead()
  }

  /** Any replica may pass on the primary's new-view message. */
  onNewView(message: Of<'new-view'>): void {
    const isNews = message.view > this.view || (message.view === this.view && !this.active)
    if (isNews && this.#replica.proofs.isNewView(message)) this.#begin(message)
  }

  onStable(): void {
    this.#failures = 0
    this.#acceptInherited()
  }

  /** What brings a replica from its view to this one. */
  missedBy(peer: Of<'status'>): PbftMessage[] {
    if (peer.view > this.view || (peer.view === this.view && peer.active)) return []
    const own = this.#viewChanges.get(this.#replica.self)
    if (this.#newView) return [this.#newView]
    return own ? [{ ...own, type: 'view-change' }] : []
  }

  #askingFor(view: number): ViewChange[] {
    return [...this.#viewChanges.values()].filter((each) => each.view >= view)
  }

  /** Moves on once f + 1 replicas want to, as one of them is honest. */
  #follow(): void {
    const { group, settings } = this.#replica
    const wishes = new Map<string, number>()
    for (const [name, atTicks] of this.#suspicions) {
      if (this.#ageTicks - atTicks <= settings.suspectTicks) wishes.set(name, this.view + 1)
    }
    for (const { signer, view } of this.#askingFor(this.view + 1)) wishes.set(signer, view)
    const view = [...wishes.values()].sort((a, b) => b - a)[group.faulty]
    if (view !== undefined) this.#leaveFor(view)
  }

  #leaveFor(view: number): void {
    const { context, checkpoints, ordering } = this.#replica
    this.#failures++
    this.#moveTo(view, undefined)
    const evidence = { checkpoint: checkpoints.stable, prepared: ordering.certificates() }
    this.#replica.sendToEach(context.sign({ type: 'view-change', view, ...evidence }))
  }

  #lead(): void {
    const { context, group, self } = this.#replica
    if (this.active || this.primary !== self) return
    const { view } = this
    const asking = this.#askingFor(view).filter((each) => each.view === view)
    if (asking.length < group.quorum) return
    const viewChanges = asking.slice(0, group.quorum)
    const newView = context.sign({ type: 'new-view', view, viewChanges })
    this.#begin(newView)
    this.#replica.sendToEach(newView)
  }

  #begin(newView: Of<'new-view'>): void {
    const { view, viewChanges } = newView
    this.#moveTo(view, newView)
    this.inherited = inherit(viewChanges)
    this.#replica.context.observe('view', { view, primary: this.primary })
    this.resume()
  }

  #moveTo(view: number, newView: Of<'new-view'> | undefined): void {
    this.view = view
    this.active = newView !== undefined
    this.#newView = newView
    this.#ageTicks = 0
    this.#suspicions.clear()
    this.#replica.journal.save('view', { view, newView })
  }

  /** Batches beyond its window are passed over, and accepted when the window has moved. */
  #acceptInherited(): void {
    if (!this.active) return
    const { ordering } = this.#replica
    for (const [sequence, batch] of this.inherited.batches) ordering.accept(sequence, batch)
  }
}
