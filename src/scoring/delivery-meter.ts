import type { TraceEvent } from '../trace/types.js'
import { Histogram } from './histogram.js'
import type { Layout } from './layout.js'
import { ratio, type Figures, type Meter } from './meter.js'
import { isInvalidPayload } from './traffic.js'

export const DELIVERY_METRICS = [
  'published',
  'deliveryRate',
  'latencyP50Ms',
  'latencyP90Ms',
  'latencyP99Ms',
  'latencyMaxMs',
  'duplicates',
  'duplicatesPerDelivery',
  'forgotten',
] as const

type Name = (typeof DELIVERY_METRICS)[number]

/** How many messages on their way are followed, and how many deliveries await their send. */
export const FOLLOWED_MAX = 200_000

interface Followed {
  readonly sentMs: number
  awaited: number
}

/** Follows the valid messages that honest nodes publish while the experiment measures. */
export class DeliveryMeter implements Meter<Name> {
  readonly #layout: Layout
  readonly #joinMs: ReadonlyMap<string, number>
  readonly #followed = new Map<string, Followed>()
  /** Between processes, a delivery can enter the trace before its send does. */
  readonly #early = new Map<string, { node: string; atMs: number }[]>()
  readonly #latencies = new Histogram()
  #earlyCount = 0
  #published = 0
  #expected = 0
  #forgotten = 0
  #deliveries = 0
  #duplicates = 0

  constructor(layout: Layout) {
    this.#layout = layout
    this.#joinMs = new Map(layout.honest.map(({ name, joinMs }) => [name, joinMs]))
  }

  onEvent(event: TraceEvent, atMs: number): void {
    const { kind, node, label, messageId = '', value = 0 } = event
    if (kind === 'deliver') {
      this.#deliveries++
      if (!this.#arrive(messageId, node, atMs)) this.#keep(messageId, node, atMs)
    } else if (kind === 'send') this.#send(event, atMs)
    else if (kind === 'sample' && label === 'duplicates') this.#duplicates += value
  }

  figures(): Figures<Name> {
    const latencies = this.#latencies
    return {
      published: this.#published,
      deliveryRate: ratio(latencies.count, this.#expected),
      latencyP50Ms: latencies.percentile(50),
      latencyP90Ms: latencies.percentile(90),
      latencyP99Ms: latencies.percentile(99),
      latencyMaxMs: latencies.percentile(100),
      duplicates: this.#duplicates,
      duplicatesPerDelivery: ratio(this.#duplicates, this.#deliveries),
      forgotten: this.#forgotten || undefined,
    }
  }

  #send({ node, channel = '', messageId = '', payload }: TraceEvent, sentMs: number): void {
    const { experiment, measureFromMs, measureUntilMs } = this.#layout
    if (sentMs < measureFromMs || sentMs >= measureUntilMs || isInvalidPayload(payload)) return
    // The publisher is one of the subscribers, and awaits nothing.
    let awaited = -1
    for (const [name, { count, corrupt, topics }] of Object.entries(experiment.groups)) {
      const joined = (this.#joinMs.get(`${name}-0`) ?? 0) <= sentMs
      if (!corrupt && joined && (topics?.includes(channel) ?? true)) awaited += count
    }
    if ((this.#joinMs.get(node) ?? 0) > sentMs) awaited++
    this.#published++
    this.#expected += awaited
    if (awaited > 0) this.#followed.set(messageId, { sentMs, awaited })
    for (const early of this.#release(messageId)) this.#arrive(messageId, early.node, early.atMs)
    if (this.#followed.size <= FOLLOWED_MAX) return
    for (const id of oldestHalf(this.#followed)) this.#followed.delete(id)
    this.#forgotten += FOLLOWED_MAX / 2
  }

  /** False for a message that is not being followed. */
  #arrive(id: string, node: string, atMs: number): boolean {
    const message = this.#followed.get(id)
    if (!message) return false
    if ((this.#joinMs.get(node) ?? 0) > message.sentMs) return true
    this.#latencies.add(Math.max(0, atMs - message.sentMs))
    if (--message.awaited === 0) this.#followed.delete(id)
    return true
  }

  #keep(id: string, node: string, atMs: number): void {
    if (atMs < this.#layout.measureFromMs) return
    const kept = this.#early.get(id)
    if (kept) kept.push({ node, atMs })
    else this.#early.set(id, [{ node, atMs }])
    // The oldest are of messages that are not measured, whose sends will never claim them.
    if (++this.#earlyCount > FOLLOWED_MAX)
      for (const old of oldestHalf(this.#early)) this.#release(old)
  }

  #release(id: string): readonly { node: string; atMs: number }[] {
    const kept = this.#early.get(id) ?? []
    this.#early.delete(id)
    this.#earlyCount -= kept.length
    return kept
  }
}

function oldestHalf(map: ReadonlyMap<string, unknown>): string[] {
  return [...map.keys()].slice(0, Math.max(1, map.size >> 1))
}
