import type { TraceEvent } from '../trace/types.js'
import { keyOf, type Reading } from './marker.js'
import type { Latency } from './model.js'
import { RecentMap } from './recent-map.js'
import { count } from './selection.js'

/** Each bin is this much wider than the last, which is the most that a percentile can be off by. */
const BIN_GROWTH = Math.log(1.01)
const PERCENTS = [...Array.from({ length: 100 }, (_, percent) => percent), 99.5, 99.9, 100]
const EARLY_PER_MESSAGE_MAX = 64

/** The time from send to delivery between honest nodes, in bounded memory. */
export class LatencyCounter {
  readonly #honest: ReadonlySet<string>
  readonly #bins = new Map<number, { count: number; highestMs: number }>()
  /** Between processes, the runner may hear of a delivery before it hears of the send. */
  readonly #early = new RecentMap<number[]>(20_000)
  #count = 0
  #unmatched = 0

  constructor(honest: ReadonlySet<string>) {
    this.#honest = honest
  }

  add({ kind, node, peer, messageId, timeMs }: TraceEvent, { latencyMs }: Reading): void {
    if (messageId === undefined || !this.#honest.has(node)) return
    if (kind === 'send' && this.#unmatched > 0) {
      for (const deliveredMs of this.#early.take(keyOf(messageId)) ?? []) {
        this.#unmatched--
        this.#record(Math.max(0, deliveredMs - timeMs))
      }
    }
    if (kind !== 'deliver' || (peer !== undefined && !this.#honest.has(peer))) return
    if (latencyMs !== undefined) {
      this.#record(latencyMs)
      return
    }
    this.#unmatched++
    const earlier = this.#early.get(keyOf(messageId)) ?? []
    if (earlier.length < EARLY_PER_MESSAGE_MAX)
      this.#early.set(keyOf(messageId), [...earlier, timeMs])
  }

  result(): Latency | undefined {
    const bins = [...this.#bins].sort(([a], [b]) => a - b).map(([, bin]) => bin)
    if (bins.length === 0) return undefined
    const percentiles = PERCENTS.map((percent) => {
      let left = (percent / 100) * this.#count
      const bin = bins.find((each) => (left -= each.count) <= 0) ?? bins.at(-1)
      return [percent, Number(bin?.highestMs.toPrecision(3))] as const
    })
    return { count: this.#count, percentiles }
  }

  omissions(): string[] {
    if (this.#unmatched === 0) return []
    return [`Latency leaves out ${count(this.#unmatched)} deliveries whose send was not found.`]
  }

  #record(latencyMs: number): void {
    const key = Math.floor(Math.log(Math.max(latencyMs, 0.001)) / BIN_GROWTH)
    const bin = this.#bins.get(key) ?? { count: 0, highestMs: 0 }
    bin.count++
    bin.highestMs = Math.max(bin.highestMs, latencyMs)
    this.#bins.set(key, bin)
    this.#count++
  }
}
