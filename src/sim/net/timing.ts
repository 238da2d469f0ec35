import type { Duration, Offset } from '../../base/duration.js'

/**
 * How fast a simulated node and its links are. Real runtimes ignore these, but for an
 * application's `linkLatency`, `linkJitter` and `bandwidthBytesPerSecond`. What is marked as
 * for `sim-gossip` holds for applications on `sim` too.
 */
export interface SimulatedTiming {
  /** How long what this node sends is under way. Default: 10ms. */
  readonly linkLatency?: Duration
  /** On `sim-gossip`, where this node is, for the `linkLatencyTo` of others. Default: nowhere. */
  readonly region?: string
  /** On `sim-gossip`, replaces `linkLatency` towards the nodes of these regions. */
  readonly linkLatencyTo?: Readonly<Record<string, Duration>>
  /** A random time below this is added to each latency. Links stay in order. Default: 2ms. */
  readonly linkJitter?: Duration
  /** How long each received message keeps its channel busy. Default: 0. */
  readonly processingLatency?: Duration
  /** How long `storage.sync()` takes. Default: 1ms. */
  readonly storageLatency?: Duration
  /** On `sim-gossip`, how fast this node can send. Default: no limit. */
  readonly bandwidthBytesPerSecond?: number
  /**
   * On `sim-gossip`, how connections share that bandwidth. With `fifo` each frame waits for those
   * before it. With `fair` they send side by side, as over TCP. Default: fifo.
   */
  readonly bandwidthSharing?: 'fifo' | 'fair'
  /** On `sim-gossip`, how fast this node can receive. Connections share it evenly. Default: no limit. */
  readonly downlinkBytesPerSecond?: number
  /** On `sim-gossip`, this node's IP address. Default: one of its own. */
  readonly ip?: string
  /** How far this node's `Date` is ahead of the true time, or with a minus behind it. Default: 0. */
  readonly clockOffset?: Offset
  /** How much this node's clocks and timers gain: 0.01 is 1% fast, -0.01 is 1% slow. Default: 0. */
  readonly clockDrift?: number
}

export const TIMING_DEFAULTS = {
  linkLatency: 10,
  linkJitter: 2,
  processingLatency: 0,
  storageLatency: 1,
} as const satisfies SimulatedTiming
