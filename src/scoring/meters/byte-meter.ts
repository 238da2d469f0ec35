import { BYTE_KINDS, type ByteCounts } from '../../p2p/gossip/byte-counter.js'
import type { TraceEvent } from '../../trace/types.js'
import type { Layout } from '../layout/layout.js'
import { capitalised, ofGroup, ratio, type Figures, type Meter } from './meter.js'

type Counts = ByteCounts[string]

const none = (): Counts => ({ first: 0, duplicate: 0, rejected: 0, control: 0 })
const total = (counts: Counts): number => BYTE_KINDS.reduce((sum, kind) => sum + counts[kind], 0)

function named(name: string, counts: Counts): Figures {
  const parts = BYTE_KINDS.map((kind) => [name + capitalised(kind), counts[kind]] as const)
  return { [name]: total(counts), ...Object.fromEntries(parts) }
}

/** Adds up the gossip bytes that arrive after the warm-up, for their receivers and their senders. */
export class ByteMeter implements Meter {
  readonly #layout: Layout
  readonly #all = none()
  readonly #groups: ReadonlyMap<string, { sent: Counts; received: Counts }>

  constructor(layout: Layout) {
    const groups = Object.keys(layout.experiment.groups)
    this.#layout = layout
    this.#groups = new Map(groups.map((name) => [name, { sent: none(), received: none() }]))
  }

  onEvent({ kind, label, node, data }: TraceEvent, atMs: number): void {
    if (kind !== 'sample' || label !== 'bytes' || atMs <= this.#layout.measureFromMs) return
    const received = this.#groups.get(this.#layout.node(node)?.group ?? '')?.received
    for (const [sender, counts] of Object.entries(data as ByteCounts)) {
      for (const sums of [this.#all, received, this.#groups.get(sender)?.sent]) {
        if (sums) for (const part of BYTE_KINDS) sums[part] += counts[part]
      }
    }
  }

  figures(): Figures {
    const { experiment, endMs, measureFromMs } = this.#layout
    const figures = named('bytes', this.#all)
    figures.bytesPerFirstByte = ratio(total(this.#all), this.#all.first)
    for (const [group, { sent, received }] of this.#groups) {
      const nodeSeconds = ((experiment.groups[group]?.count ?? 0) * (endMs - measureFromMs)) / 1000
      const own = {
        ...named('bytesSent', sent),
        ...named('bytesReceived', received),
        bytesSentPerSecond: ratio(total(sent), nodeSeconds),
        bytesReceivedPerSecond: ratio(total(received), nodeSeconds),
      }
      Object.assign(figures, ofGroup(group, own))
    }
    return figures
  }
}
