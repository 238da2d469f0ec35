import type { EventKind } from '../codec/event.js'
import { formatMs, toMs, type Duration } from '../network/duration.js'
import { defineCheck, type Check, type RunEnd } from './check.js'
import type { Condition } from './conditions.js'

/** Why a run is late, given when its time began. One that was cut short early is not known to be. */
function lateness(
  { reason, endMs }: RunEnd,
  sinceMs: number,
  withinMs: number,
): string | undefined {
  if (reason === 'stuck') return 'the run got stuck'
  if (endMs - sinceMs <= withinMs) return undefined
  const state = reason === 'finished' ? 'finished only' : 'had not finished'
  return `the run ${state} ${formatMs(endMs - sinceMs)} later; the bound is ${formatMs(withinMs)}`
}

/** The run reaches its `until` condition within this time of the engines' start. */
export function finishes({ within }: { within: Duration }): Check {
  const withinMs = toMs(within)
  const onEnd = (end: RunEnd): string | undefined => {
    const late = lateness(end, end.startMs, withinMs)
    return late && `the engines started, and ${late}`
  }
  return defineCheck('finishes', () => ({ onEnd }), { timed: true })
}

const DISTURBANCES = new Set<EventKind>(['fault', 'trigger', 'crash', 'start', 'pause', 'resume'])

/** The run reaches its `until` condition within this time of the last fault, repair or restart. */
export function progress({ within }: { within: Duration }): Check {
  const withinMs = toMs(within)
  const watch: Check['watch'] = () => {
    let calmSinceMs = 0
    return {
      onEvent({ kind, timeMs }) {
        if (DISTURBANCES.has(kind)) calmSinceMs = Math.max(calmSinceMs, timeMs)
        return undefined
      },
      onEnd(end) {
        const late = lateness(end, calmSinceMs, withinMs)
        return late && `the faults ended at ${formatMs(calmSinceMs)}, and ${late}`
      },
    }
  }
  return defineCheck('progress', watch, { timed: true })
}

/** The condition is met before the run ends. */
export function eventually(name: string, condition: Condition): Check {
  const watch: Check['watch'] = (run) => {
    const watcher = condition.watch(run)
    let met = false
    return {
      onEvent(event) {
        met ||= watcher.onEvent(event)
        return undefined
      },
      onEnd: () => (met ? undefined : `never met: ${watcher.missing?.() ?? condition.description}`),
    }
  }
  return defineCheck(name, watch, { timed: true })
}
