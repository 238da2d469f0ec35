import { toMs } from '../base/duration.js'
import type { NodeSettings } from '../scenario/scenario.js'
import { TIMING_DEFAULTS } from '../sim/net/timing.js'
import type { LinkTiming } from '../sim/net/wire.js'

/** One of the simulator's durations among a node's settings, or its default, in milliseconds. */
export function timingMs(settings: NodeSettings, key: keyof typeof TIMING_DEFAULTS): number {
  return toMs(settings[key] ?? TIMING_DEFAULTS[key])
}

/** How the bytes of a node with these settings travel. */
export function linkTimingOf(settings: NodeSettings): LinkTiming {
  const { region, linkLatencyTo, downlinkBytesPerSecond } = settings
  return {
    latencyMs: timingMs(settings, 'linkLatency'),
    latencyToMs:
      linkLatencyTo && new Map(Object.entries(linkLatencyTo).map(([to, time]) => [to, toMs(time)])),
    region,
    jitterMs: timingMs(settings, 'linkJitter'),
    bytesPerSecond: settings.bandwidthBytesPerSecond ?? Infinity,
    fair: settings.bandwidthSharing === 'fair',
    downlinkBytesPerSecond,
  }
}
