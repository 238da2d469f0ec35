import { formatMs, toMs, type Duration } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import type { EventKind } from '../../codec/event.js'
import { checkKeys } from '../schema/known-keys.js'
import { defineCheck, type Check, type RunEnd } from './check.js'
import { checkCondition, type Condition } from './conditions.js'

function boundMs(name: string, options: { readonly within?: Duration } = {}): number {
  checkKeys(`${name}()`, options, ['within'])
  if (options.within !== undefined) return toMs(options.within)
  throw new ConfigError(`${name}() needs a bound, such as { within: '30s' }`)
}

/** Why a run is late, given when its time began. One that was cut short early is not known to be. */
function lateness(
  { reason, endMs }: RunEnd,
  sinceMs: number,
  withinMs: number,
): string | undefined {
  if (reason === 'stuck') return 'the run got stuck'
  const tookMs = endMs - sinceMs
  if (reason === 'deadline' ? tookMs < withinMs : tookMs <= withinMs) return undefined
  const state = reason === 'finished' ? 'finished only' : 'had not finished'
  return `the run ${state} ${formatMs(tookMs)} later; the bound is ${formatMs(withinMs)}`
}

function unfinished({ reason }: RunEnd, withinMs: number): string | undefined {
  if (reason === 'finished') return undefined
  const cause = reason === 'deadline' ? 'the deadline came' : 'the run was cut short'
  return `${cause} before the bound of ${formatMs(withinMs)}`
}

/** The run reaches its `until` condition within this time of the engines' start. */
export function finishes(options: { readonly within: Duration }): Check {
  const withinMs = boundMs('finishes', options)
  const watch: Check['watch'] = () => ({
    onEnd(end) {
      const late = lateness(end, end.startMs, withinMs)
      return late && `the engines started, and ${late}`
    },
    inconclusive: (end) => unfinished(end, withinMs),
  })
  return defineCheck('finishes', watch, { timed: true })
}

const DISTURBANCES = new Set<EventKind>(['fault', 'trigger', 'crash', 'start', 'pause', 'resume'])

/** The run reaches its `until` condition within this time of the last fault, repair or restart. */
export function progress(options: { readonly within: Duration }): Check {
  const withinMs = boundMs('progress', options)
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
      inconclusive: (end) => unfinished(end, withinMs),
    }
  }
  return defineCheck('progress', watch, { timed: true })
}

/** Whether a break or an error ended the run, which then had less time than it was due. */
const isCutShort = ({ reason }: RunEnd): boolean =>
  reason === 'broken' || reason === 'engine-error' || reason === 'error'

/** The condition is met before the run ends. */
export function eventually(name: string, condition: Condition): Check {
  checkCondition('what follows the name in eventually()', condition)
  const watch: Check['watch'] = (run) => {
    const watcher = condition.watch(run)
    let met = false
    return {
      onEvent(event) {
        met ||= watcher.onEvent(event)
        return undefined
      },
      onEnd(end) {
        if (met || isCutShort(end)) return undefined
        return `never met: ${watcher.missing?.() ?? condition.description}`
      },
      inconclusive: () => (met ? undefined : 'the run was cut short before it was met'),
    }
  }
  return defineCheck(name, watch, { timed: true })
}
