import { formatMs, toMs, type Duration } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { checkOptionKeys } from '../../base/user-function.js'
import type { EventKind } from '../../codec/event.js'
import type { TraceEvent } from '../../trace/types.js'
import { builtInCheck, type Check, type RunEnd, type RunLength } from './check.js'
import { checkCondition, startCondition, type Condition } from './conditions.js'
import type { RunInfo } from './run-info.js'

/** Options of `finishes` and `progress`. */
export interface BoundOptions {
  /** How long the run may take. */
  readonly within: Duration
}

function boundMs(name: string, options: Partial<BoundOptions> = {}): number {
  checkOptionKeys(`${name}()`, options, ['within'])
  if (options.within !== undefined) return toMs(options.within)
  throw new ConfigError(`${name}() needs a bound, such as { within: '30s' }`)
}

function neverLate({ lengthMs, deadlineMs }: RunLength, withinMs: number): string | undefined {
  const bound = `its bound of ${formatMs(withinMs)}`
  if (deadlineMs < withinMs) return `the deadline comes before ${bound}`
  if (lengthMs === undefined || lengthMs > withinMs) return undefined
  return `"until" ends the run by the clock, within ${bound}; make "until" a condition`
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

/**
 * The run reaches its `until` condition within this time of the engines' start.
 *
 * @example
 * ```ts
 * import { finishes } from 'turncoat'
 *
 * const checks = [finishes({ within: '30s' })]
 * ```
 */
export function finishes(options: BoundOptions): Check {
  const withinMs = boundMs('finishes', options)
  const watch: Check['watch'] = () => ({
    onEnd(end) {
      const late = lateness(end, end.startMs, withinMs)
      return late && `the engines started, and ${late}`
    },
    inconclusive: (end) => unfinished(end, withinMs),
  })
  return builtInCheck('finishes', watch, {
    timed: true,
    withinMs,
    cannotFail: (_, length) => neverLate(length, withinMs),
  })
}

/** The events after which the nodes are owed time to recover. */
export const DISTURBANCES: ReadonlySet<EventKind> = new Set([
  'fault',
  'trigger',
  'crash',
  'start',
  'pause',
  'resume',
])

/**
 * The run reaches its `until` condition within this time of the last fault, repair or restart.
 *
 * @example
 * ```ts
 * import { progress } from 'turncoat'
 *
 * const checks = [progress({ within: '10s' })]
 * ```
 */
export function progress(options: BoundOptions): Check {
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
  return builtInCheck('progress', watch, {
    timed: true,
    withinMs,
    cannotFail: (_, length) => neverLate(length, withinMs),
  })
}

/** Whether a break or an error ended the run, which then had less time than it was due. */
export const isCutShort = ({ reason }: RunEnd): boolean =>
  reason === 'broken' || reason === 'engine-error' || reason === 'error'

interface Awaited {
  readonly vacuous: string | undefined
  readonly onEvent: (event: TraceEvent) => undefined
  /** Undefined once the condition is met. */
  readonly missing: () => string | undefined
}

function awaiting(condition: Condition, run: RunInfo): Awaited {
  const watcher = startCondition(condition, run)
  let met = false
  return {
    vacuous: watcher.vacuous,
    onEvent(event) {
      met ||= watcher.onEvent(event)
      return undefined
    },
    missing: () => (met ? undefined : watcher.missing()),
  }
}

/**
 * The condition is met before the run ends.
 *
 * @example
 * ```ts
 * import { eventually, observed } from 'turncoat'
 *
 * const checks = [eventually('elects', observed('leader', { atLeast: 1 }))]
 * ```
 */
export function eventually(name: string, condition: Condition): Check {
  checkCondition('what follows the name in eventually()', condition)
  const watch: Check['watch'] = (run) => {
    const { vacuous, onEvent, missing } = awaiting(condition, run)
    return {
      onEvent,
      onEnd(end) {
        const what = missing()
        return what === undefined || isCutShort(end) ? undefined : `never met: ${what}`
      },
      inconclusive: () =>
        missing() === undefined ? vacuous : 'the run was cut short before it was met',
    }
  }
  return builtInCheck(name, watch, { timed: true, kind: 'eventually', awaits: condition })
}

/**
 * Some run of a search must meet the condition, or the search is `inconclusive`. A single run only
 * reports whether it did, as the check's `reached`.
 *
 * @example
 * ```ts
 * import { observed, sometimes } from 'turncoat'
 *
 * const checks = [sometimes('changes its leader', observed('view', { atLeast: 1 }))]
 * ```
 */
export function sometimes(name: string, condition: Condition): Check {
  checkCondition('what follows the name in sometimes()', condition)
  const watch: Check['watch'] = (run) => {
    const { vacuous, onEvent, missing } = awaiting(condition, run)
    return {
      onEvent,
      reached: () => missing() === undefined,
      inconclusive: () => vacuous,
      summary: () => missing() ?? condition.description,
    }
  }
  return builtInCheck(name, watch, { kind: 'sometimes' })
}
