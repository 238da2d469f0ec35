import type { Of, PbftMessage } from './messages.js'
import type { Parts } from './parts.js'

const IDLE_STATUS_TICKS = 10
const FORWARDED_MAX = 100

/** Repeats quickly at first, then slowly. The first tick may have come at once, and does not count. */
function isTimeToRepeat(waitedTicks: number): boolean {
  return waitedTicks >= 2 && (waitedTicks <= 4 || waitedTicks % 3 === 0)
}

/** Makes up for lost messages. A replica that is stalled says where it is, and the others help. */
export class CatchUp {
  readonly #replica: Parts
  /** Who has been helped since the last tick. A question is cheap, and its answer is not. */
  readonly #helped = new Set<string>()
  #quietTicks = 0
  #stalledTicks = 0

  constructor(replica: Parts) {
    this.#replica = replica
  }

  onProgress(): void {
    this.#quietTicks = this.#stalledTicks = 0
  }

  /** Returns for how many ticks its oldest work has waited. */
  tick(): number {
    const replica = this.#replica
    const { pool, ordering, views } = replica
    this.#helped.clear()
    this.#quietTicks++
    this.#stalledTicks = ordering.isBusy || !views.active ? this.#stalledTicks + 1 : 0
    let oldestTicks = this.#stalledTicks
    for (const { requests, waitedTicks } of pool.tick()) {
      oldestTicks = Math.max(oldestTicks, waitedTicks)
      // To all, as the client may have told only this replica, and it takes f + 1 to suspect.
      if (isTimeToRepeat(waitedTicks)) {
        const oldest = [...requests.values()].sort((a, b) => a.number - b.number)
        replica.broadcast({ type: 'forward', requests: oldest.slice(0, FORWARDED_MAX) })
      }
    }
    // Even an idle replica asks now and then, as it cannot know what it has missed.
    const stalled = isTimeToRepeat(Math.min(oldestTicks, this.#quietTicks))
    if (stalled || this.#quietTicks % IDLE_STATUS_TICKS === 0) this.ask()
    return oldestTicks
  }

  ask(): void {
    const { views, state, checkpoints } = this.#replica
    const { view, active } = views
    const progress = { executed: state.sequence, stable: checkpoints.stable.sequence }
    this.#replica.broadcast({ type: 'status', view, active, ...progress })
  }

  onStatus(peer: Of<'status'>, sender: string): void {
    const { self, views, checkpoints } = this.#replica
    if (sender === self || this.#helped.has(sender)) return
    this.#helped.add(sender)
    const missed = [
      ...views.missedBy(peer),
      ...checkpoints.missedBy(peer),
      ...this.#outcomes(peer),
      ...this.#votes(peer),
    ]
    for (const message of missed) this.#replica.send(message, sender)
  }

  /** The batches that the peer has yet to execute or, if those are gone, the state after them. */
  #outcomes({ executed, stable }: Of<'status'>): PbftMessage[] {
    const { ordering, checkpoints, settings } = this.#replica
    const batches: Of<'decided'>['batches'] = []
    // It would refuse batches beyond its window, which only a newer checkpoint can move.
    for (let sequence = executed + 1; sequence <= stable + settings.window; sequence++) {
      const batch = ordering.slots.get(sequence)?.decided
      if (!batch) break
      batches.push(batch.requests)
    }
    if (batches.length > 0) return [{ type: 'decided', first: executed + 1, batches }]
    return executed < checkpoints.stable.sequence ? [checkpoints.snapshot] : []
  }

  #votes({ view, executed }: Of<'status'>): PbftMessage[] {
    const { ordering, views, settings } = this.#replica
    if (view > views.view) return []
    const next = Array.from({ length: settings.batchesInFlight }, (_, at) => executed + at + 1)
    return next.flatMap((sequence) => ordering.sent(sequence))
  }
}
