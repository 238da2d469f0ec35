import { Histogram } from '../../base/histogram.js'
import type { TraceEvent } from '../../trace/types.js'
import type { Layout, LayoutNode } from '../layout/layout.js'
import { isInvalidPayload } from '../layout/traffic.js'
import { ofGroup, ratio, type Figures, type Meter } from './meter.js'

/** How many messages on their way are followed, and how many deliveries await their send. */
export const FOLLOWED_MAX = 200_000

/** For each metric, the share of the nodes that must have a message. */
const COVERAGE = { timeTo50PercentMs: 0.5, timeTo90PercentMs: 0.9, timeToAllMs: 1 }
export const COVERAGE_METRICS = Object.keys(COVERAGE)

/** The deliveries that one honest group is owed, and those that it got. */
interface Account {
  readonly channels: ReadonlySet<string>
  readonly joinMs: number
  readonly latencies: Histogram
  /** How many of its nodes are up. */
  up: number
  owed: number
}

interface Receiver {
  readonly index: number
  readonly account: Account
  /** It is owed what is sent from then on. Infinity while it is down. */
  sinceMs: number
}

interface Followed {
  readonly sentMs: number
  readonly channel: string
  /** A bit for each receiver that has it. */
  readonly reached: Uint8Array
  readonly latencies: number[]
  owed: number
}

const has = ({ reached }: Followed, { index }: Receiver): boolean =>
  ((reached[index >> 3] ?? 0) & (1 << (index & 7))) !== 0

function give({ reached }: Followed, { index }: Receiver): void {
  reached[index >> 3] = (reached[index >> 3] ?? 0) | (1 << (index & 7))
}

const awaits = (receiver: Receiver, message: Followed): boolean =>
  receiver.sinceMs <= message.sentMs &&
  receiver.account.channels.has(message.channel) &&
  !has(message, receiver)

/** Follows the valid messages that honest nodes publish while the experiment measures. */
export class DeliveryMeter implements Meter {
  readonly #layout: Layout
  readonly #accounts = new Map<string, Account>()
  readonly #receivers = new Map<string, Receiver>()
  readonly #followed = new Map<string, Followed>()
  /** Between processes, a delivery can enter the trace before its send does. */
  readonly #early = new Map<string, { node: string; atMs: number }[]>()
  readonly #latencies = new Histogram()
  /** The sum of each coverage time, over the messages that are no longer followed. */
  readonly #coverage = { sumsMs: COVERAGE_METRICS.map(() => 0), messages: 0 }
  #earlyCount = 0
  #published = 0
  #forgotten = 0
  #deliveries = 0
  #duplicates = 0

  constructor(layout: Layout) {
    this.#layout = layout
    layout.honest.forEach((node, index) => {
      const account = this.#accountOf(node)
      account.up++
      this.#receivers.set(node.name, { index, account, sinceMs: node.joinMs })
    })
  }

  onEvent(event: TraceEvent, atMs: number): void {
    const { kind, node, label, messageId = '', value = 0 } = event
    const receiver = this.#receivers.get(node)
    if (!receiver) return
    if (kind === 'deliver') {
      this.#deliveries++
      if (!this.#arrive(messageId, node, atMs)) this.#keep(messageId, node, atMs)
    } else if (kind === 'send') this.#send(event, receiver, atMs)
    else if (kind === 'sample' && label === 'duplicates') this.#duplicates += value
    else if (kind === 'crash') this.#leave(receiver, atMs)
    else if (kind === 'start' && receiver.sinceMs === Infinity) {
      receiver.sinceMs = Math.max(atMs, receiver.account.joinMs)
      receiver.account.up++
    }
  }

  figures(): Figures {
    for (const id of [...this.#followed.keys()]) this.#close(id)
    const latencies = this.#latencies
    const accounts = [...this.#accounts]
    const { sumsMs, messages } = this.#coverage
    const coverage = COVERAGE_METRICS.map((name, at) => {
      const meanMs = ratio(sumsMs[at] ?? 0, messages)
      return [name, meanMs === Infinity ? undefined : roundMs(meanMs)] as const
    })
    const groups = accounts.map(([group, { latencies: own, owed }]) =>
      ofGroup(group, {
        deliveryRate: ratio(own.count, owed),
        latencyMeanMs: roundMs(own.mean),
        latencyP99Ms: own.percentile(99),
      }),
    )
    return {
      published: this.#published,
      deliveryRate: ratio(
        latencies.count,
        accounts.reduce((sum, [, { owed }]) => sum + owed, 0),
      ),
      latencyMeanMs: roundMs(latencies.mean),
      latencyP50Ms: latencies.percentile(50),
      latencyP90Ms: latencies.percentile(90),
      latencyP95Ms: latencies.percentile(95),
      latencyP99Ms: latencies.percentile(99),
      latencyMaxMs: latencies.percentile(100),
      ...Object.fromEntries(coverage),
      duplicates: this.#duplicates,
      duplicatesPerDelivery: ratio(this.#duplicates, this.#deliveries),
      forgotten: this.#forgotten || undefined,
      ...(groups.length > 1 && (Object.assign({}, ...groups) as Figures)),
    }
  }

  #accountOf({ group, topics, joinMs }: LayoutNode): Account {
    const account = this.#accounts.get(group) ?? {
      channels: new Set(topics.map(this.#layout.channelOf)),
      joinMs,
      latencies: new Histogram(),
      up: 0,
      owed: 0,
    }
    this.#accounts.set(group, account)
    return account
  }

  #send(
    { channel = '', messageId = '', payload }: TraceEvent,
    publisher: Receiver,
    sentMs: number,
  ): void {
    const { measureFromMs, measureUntilMs } = this.#layout
    if (sentMs < measureFromMs || sentMs >= measureUntilMs || isInvalidPayload(payload)) return
    const reached = new Uint8Array((this.#receivers.size + 7) >> 3)
    const message: Followed = { sentMs, channel, reached, latencies: [], owed: 0 }
    for (const account of this.#accounts.values()) {
      if (account.joinMs > sentMs || !account.channels.has(channel)) continue
      const owed = account.up - (account === publisher.account ? 1 : 0)
      account.owed += owed
      message.owed += owed
    }
    give(message, publisher)
    this.#published++
    if (message.owed > 0) this.#followed.set(messageId, message)
    for (const early of this.#release(messageId)) this.#arrive(messageId, early.node, early.atMs)
    if (this.#followed.size <= FOLLOWED_MAX) return
    for (const id of oldestHalf(this.#followed)) this.#close(id)
    this.#forgotten += FOLLOWED_MAX / 2
  }

  /** False for a message that is not being followed. */
  #arrive(id: string, node: string, atMs: number): boolean {
    const message = this.#followed.get(id)
    if (!message) return false
    const receiver = this.#receivers.get(node)
    if (!receiver || !awaits(receiver, message)) return true
    const latencyMs = Math.max(0, atMs - message.sentMs)
    give(message, receiver)
    this.#latencies.add(latencyMs)
    receiver.account.latencies.add(latencyMs)
    if (message.latencies.push(latencyMs) === message.owed) this.#close(id)
    return true
  }

  /** A node that goes down is let off what has had less than the cool-down to reach it. */
  #leave(receiver: Receiver, atMs: number): void {
    if (receiver.sinceMs === Infinity) return
    const { endMs, measureUntilMs } = this.#layout
    for (const [id, message] of this.#followed) {
      if (atMs - message.sentMs > endMs - measureUntilMs || !awaits(receiver, message)) continue
      receiver.account.owed--
      if (--message.owed === message.latencies.length) this.#close(id)
    }
    receiver.sinceMs = Infinity
    receiver.account.up--
  }

  #close(id: string): void {
    const { latencies, owed } = this.#followed.get(id) as Followed
    this.#followed.delete(id)
    if (owed === 0) return
    latencies.sort((a, b) => a - b)
    const { sumsMs } = this.#coverage
    Object.values(COVERAGE).forEach((share, at) => {
      sumsMs[at] = (sumsMs[at] ?? 0) + (latencies[Math.ceil(owed * share) - 1] ?? Infinity)
    })
    this.#coverage.messages++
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

function roundMs(ms: number | undefined): number | undefined {
  return ms === undefined ? undefined : Math.round(ms * 1000) / 1000
}

function oldestHalf(map: ReadonlyMap<string, unknown>): string[] {
  return [...map.keys()].slice(0, Math.max(1, map.size >> 1))
}
