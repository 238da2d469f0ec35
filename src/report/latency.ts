import { Histogram, type Bins } from '../base/histogram.js'
import { openTrace } from '../trace/reader.js'
import { RecentMap } from '../trace/recent-map.js'
import type { TraceEvent } from '../trace/types.js'
import { keyOf, Marker, type Reading } from './marker.js'
import type { Latency } from './model.js'
import { count } from './selection.js'

const PERCENTS = [...Array.from({ length: 100 }, (_, percent) => percent), 99.5, 99.9, 100]
const EARLY_PER_MESSAGE_MAX = 64
/** Far above the error of a sum of times, and far below the gap between two events. */
const SLACK_MS = 1e-4

/**
 * The time from send to delivery between honest nodes, in bounded memory. Where a run marks its
 * phases, as an experiment does, it counts the deliveries that the experiment's metrics count.
 */
export class LatencyCounter {
  readonly #honest: ReadonlySet<string>
  /** Between processes, the runner may hear of a delivery before it hears of the send. */
  readonly #early = new RecentMap<number[]>(20_000)
  readonly #fromCorrupt = new RecentMap<true>(20_000)
  /** When each node first had a connection, or last restarted. */
  readonly #sinceMs = new Map<string, number>()
  #latencies = new Histogram()
  #fromMs: number | undefined
  #untilMs = Infinity
  #unmatched = 0

  constructor(honest: ReadonlySet<string>) {
    this.#honest = honest
  }

  add(event: TraceEvent, { latencyMs }: Reading): void {
    const { kind, node, peer, messageId, timeMs } = event
    if (messageId === undefined) {
      this.#follow(event)
      return
    }
    const id = keyOf(messageId)
    if (!this.#honest.has(node)) {
      // An unsigned delivery does not name its sender.
      if (kind === 'send') this.#fromCorrupt.set(id, true)
      return
    }
    if (kind === 'send' && this.#unmatched > 0) {
      for (const deliveredMs of this.#early.take(id) ?? []) {
        this.#unmatched--
        this.#record(timeMs, Math.max(0, deliveredMs - timeMs), 0)
      }
    }
    if (kind !== 'deliver') return
    if (peer === undefined ? this.#fromCorrupt.get(id) : !this.#honest.has(peer)) return
    if (latencyMs !== undefined) {
      this.#record(timeMs - latencyMs, latencyMs, this.#sinceMs.get(node) ?? 0)
      return
    }
    this.#unmatched++
    const earlier = this.#early.get(id) ?? []
    if (earlier.length < EARLY_PER_MESSAGE_MAX) this.#early.set(id, [...earlier, timeMs])
  }

  bins(): Bins {
    return this.#latencies.bins()
  }

  result(): Latency | undefined {
    const latencies = this.#latencies
    if (latencies.count === 0) return undefined
    const percentiles = PERCENTS.map(
      (percent) => [percent, latencies.percentile(percent) ?? 0] as const,
    )
    return { count: latencies.count, percentiles }
  }

  omissions(): string[] {
    if (this.#unmatched === 0) return []
    return [`Latency leaves out ${count(this.#unmatched)} deliveries whose send was not found.`]
  }

  #follow({ kind, label, data, node, timeMs, value }: TraceEvent): void {
    const joins = label === 'connected' && !this.#sinceMs.has(node)
    if (joins || (kind === 'start' && value)) this.#sinceMs.set(node, timeMs)
    if (kind !== 'observe' || label !== 'phase') return
    if (data === 'cooldown' && this.#fromMs !== undefined) {
      this.#untilMs = Math.min(this.#untilMs, timeMs)
    }
    if (data !== 'measure' || this.#fromMs !== undefined) return
    this.#fromMs = timeMs
    this.#latencies = new Histogram()
  }

  #record(sentMs: number, latencyMs: number, receiverSinceMs: number): void {
    const fromMs = this.#fromMs === undefined ? -Infinity : Math.max(this.#fromMs, receiverSinceMs)
    const measured = sentMs + SLACK_MS >= fromMs && sentMs + SLACK_MS < this.#untilMs
    if (measured) this.#latencies.add(latencyMs)
  }
}

/** The latencies of a recorded run, as its report counts them. */
export async function readLatencies(tracePath: string): Promise<Bins> {
  const trace = await openTrace(tracePath)
  const honest = trace.header.nodes.filter(({ corrupt }) => !corrupt).map(({ name }) => name)
  const marker = new Marker(new Set())
  const latency = new LatencyCounter(new Set(honest))
  for await (const event of trace.events()) latency.add(event, marker.read(event))
  return latency.bins()
}
