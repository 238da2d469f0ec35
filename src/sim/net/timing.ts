import type { Duration } from '../../base/duration.js'

/** How fast a simulated node and its links are. Real runtimes ignore these. */
export interface SimulatedTiming {
  /** How long what this node sends is under way. Default: 10ms. */
  readonly linkLatency?: Duration
  /** A random time below this is added to each latency. Links stay in order. Default: 2ms. */
  readonly linkJitter?: Duration
  /** How long each received message keeps its channel busy. Default: 0. */
  readonly processingLatency?: Duration
  /** How long `storage.sync()` takes. Default: 1ms. */
  readonly storageLatency?: Duration
  /** On `sim-gossip`, how fast this node can send. Default: no limit. */
  readonly bandwidthBytesPerSecond?: number
  /** On `sim-gossip`, this node's IP address. Default: one of its own. */
  readonly ip?: string
}

export const TIMING_DEFAULTS = {
  linkLatency: 10,
  linkJitter: 2,
  processingLatency: 0,
  storageLatency: 1,
} as const satisfies SimulatedTiming
