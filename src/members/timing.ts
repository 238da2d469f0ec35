import { toMs } from '../base/duration.js'
import type { NodeSettings } from '../scenario/scenario.js'
import { TIMING_DEFAULTS } from '../sim/net/timing.js'

/** One of the simulator's durations among a node's settings, or its default, in milliseconds. */
export function timingMs(settings: NodeSettings, key: keyof typeof TIMING_DEFAULTS): number {
  return toMs(settings[key] ?? TIMING_DEFAULTS[key])
}
