import { ConfigError } from '../../base/errors.js'
import { formatValue } from '../../base/text.js'
import { checkFunction, checkMethods, checkOptionKeys } from '../../base/user-function.js'
import { mustBe, refusePromise, sortOf } from '../../base/user-function.js'
import type { EndReason, TraceEvent } from '../../trace/types.js'
import type { Condition } from './conditions.js'
import type { RunInfo } from './run-info.js'
import { copyEvent, copyRunInfo, hooksFrom, isTrusted, trusted } from './user-code.js'

/** What broke a check: a sentence, which then points at the current event, or one with its events. */
export type Breach =
  string | { readonly detail: string; readonly events: readonly Pick<TraceEvent, 'index'>[] }

/** How and when a run ended. */
export interface RunEnd {
  readonly reason: EndReason
  /** When the engines started, on the trace's clock. */
  readonly startMs: number
  /** When the run ended, on the same clock. */
  readonly endMs: number
  /** The rules that had fired, and could still lose, hold or change messages. */
  readonly activeFaults?: readonly string[]
}

/** Reads one run's events as they come. The first breach that it returns breaks the check. */
export interface Checker {
  /** Called with a copy of each event, in the trace's order, until there is a breach. */
  onEvent?(event: TraceEvent): Breach | undefined
  /** Called after the last event, if there has been no breach. */
  onEnd?(end: RunEnd): Breach | undefined
  /**
   * Why a run with no breach proves nothing, if that is so: it held nothing to check, say. The run
   * is then `inconclusive`, and no `pass`.
   */
  inconclusive?(end: RunEnd): string | undefined
  /** What it saw, for a check that held. */
  summary?(): string
  /** @internal Whether the situation of a `sometimes` came about. */
  reached?(): boolean
}

/** @internal How long a scenario's runs last, as far as that is known beforehand. */
export interface RunLength {
  /** Present if the clock alone ends the run. */
  readonly lengthMs: number | undefined
  readonly deadlineMs: number
}

/** A property of a run, judged from its trace. Make one with `defineCheck`. */
export interface Check {
  /** Its name in results. No two checks of a scenario share one. */
  readonly name: string
  /** Whether the scenario expects it to hold. */
  readonly expected: boolean
  /** Whether overload can break it. If so, an overloaded run is inconclusive instead of failed. */
  readonly timed: boolean
  /** Called once for each run, so state belongs in here. */
  readonly watch: (run: RunInfo) => Checker
  /** @internal An `eventually` is owed by the end of every run, a `sometimes` by one of a search. */
  readonly kind?: 'eventually' | 'sometimes'
  /** @internal The condition of an `eventually`. */
  readonly awaits?: Condition
  /** @internal The bound of `finishes` or `progress`. */
  readonly withinMs?: number
  /** @internal Why it cannot fail as the scenario is written, if that is so. */
  readonly cannotFail?: (run: RunInfo, length: RunLength) => string | undefined
}

/** Options of `defineCheck`. */
export interface CheckOptions {
  /** Whether a slow machine can break the check, which overload then excuses. Default: false. */
  readonly timed?: boolean
}

/**
 * Makes a check of your own. `watch` is called once for each run, and returns the check's hooks.
 *
 * @example
 * ```ts
 * import { defineCheck } from 'turncoat'
 *
 * const noRestarts = defineCheck('no-restarts', () => ({
 *   onEvent: ({ kind, node, value }) =>
 *     kind === 'start' && value !== 0 ? `${node} restarted` : undefined,
 * }))
 * ```
 */
export function defineCheck(
  name: string,
  watch: (run: RunInfo) => Checker,
  options: CheckOptions = {},
): Check {
  checkName(name)
  checkFunction(`what follows the name of the check "${name}"`, watch, '(run) => ({ onEvent })')
  checkOptionKeys('defineCheck()', options, ['timed'])
  return { name, expected: true, timed: options.timed ?? false, watch }
}

export function checkName(name: unknown): void {
  if (typeof name !== 'string') throw new ConfigError('a check needs a name as its first argument')
}

/** One of Turncoat's own checks. It must copy whatever it hands on to a user's function. */
export function builtInCheck(
  name: string,
  watch: Check['watch'],
  traits: Partial<Omit<Check, 'name' | 'expected' | 'watch'>> = {},
): Check {
  return Object.assign(defineCheck(name, trusted(watch)), traits)
}

/** Refuses anything but a check. A condition has a `watch` too, but could never break. */
export function checkCheck(what: string, check: unknown): void {
  const { name, expected, watch } = Object(check) as Partial<Check>
  if (typeof watch !== 'function') throw mustBe(what, "a check, such as agreement('commit')", check)
  if (typeof name === 'string' && typeof expected === 'boolean') return
  throw new ConfigError(
    `${what} must come from defineCheck(); make a condition into a check with eventually(name, condition)`,
  )
}

/**
 * Declares that the scenario's attack should break the check, always or only if `broken` is true.
 *
 * @example
 * ```ts
 * import { agreement, expectBroken } from 'turncoat'
 *
 * const checks = [expectBroken(agreement('commit'))]
 * ```
 */
export function expectBroken(check: Check, broken?: boolean): Check
export function expectBroken(check: Check, broken: unknown = true, ...extra: unknown[]): Check {
  checkCheck('the first argument of expectBroken()', check)
  if (extra.length > 0 || Object(broken) === broken) {
    throw new ConfigError(
      'expectBroken() takes one check, then true or false; for several, write checks.map((check) => expectBroken(check))',
    )
  }
  if (broken && check.kind === 'sometimes') {
    throw new ConfigError(`"${check.name}" is a sometimes(), which cannot break; use never()`)
  }
  return { ...check, expected: !broken }
}

const HOOKS = ['onEvent', 'onEnd', 'inconclusive', 'summary']
const HOOK_ALIASES = { onFinish: 'onEnd', finish: 'onEnd' }
const BREACH_ADVICE = 'return a sentence for a breach, or else nothing'

function breachFrom(hook: string, returned: unknown): Breach | undefined {
  if (!refusePromise(hook, returned)) return undefined
  if (typeof returned === 'string') return returned
  const { detail, events } = returned as Record<string, unknown>
  if (typeof detail !== 'string' || !Array.isArray(events)) {
    throw new ConfigError(`${hook} returned ${formatValue(returned)}; ${BREACH_ADVICE}`)
  }
  if (events.every((event) => Number.isInteger((Object(event) as TraceEvent).index))) {
    return { detail, events }
  }
  throw new ConfigError(`${hook} returned "events" that are not events; list the events themselves`)
}

/**
 * Starts a check for one run. A user's check gets copies of all that it reads, and its hooks and
 * their answers are checked.
 */
export function startCheck(check: Check, run: RunInfo): Checker {
  if (isTrusted(check.watch)) return check.watch(run)
  const hooks = hooksFrom(check.watch(copyRunInfo(run)), '{ onEvent, onEnd }')
  checkMethods('it', hooks, HOOKS, HOOK_ALIASES, check.watch)
  if (!hooks.onEvent && !hooks.onEnd && !hooks.inconclusive) {
    throw new ConfigError('it has no hook that can run; give it onEvent or onEnd')
  }
  const { onEnd } = hooks as Record<string, unknown>
  const all: Checker = {
    onEvent: (event) => breachFrom('onEvent', hooks.onEvent?.(copyEvent(event))),
    onEnd(end) {
      const returned: unknown = hooks.onEnd?.(structuredClone(end))
      // `false` can mean "it did not hold", except where it comes from `broken && 'a sentence'`.
      if (returned === false && !/&&\s*['"`]/.test((onEnd as () => unknown).toString())) {
        throw new ConfigError(`onEnd returned false; ${BREACH_ADVICE}`)
      }
      return breachFrom('onEnd', returned)
    },
    inconclusive(end) {
      const doubt: unknown = refusePromise(
        'inconclusive',
        hooks.inconclusive?.(structuredClone(end)),
      )
      if (typeof doubt === 'string' || !doubt) return (doubt as string) || undefined
      throw new ConfigError(`inconclusive returned ${sortOf(doubt)}; return the reason, or nothing`)
    },
    summary() {
      const text: unknown = refusePromise('summary', hooks.summary?.())
      return typeof text === 'string' ? text : formatValue(text ?? '')
    },
  }
  return Object.fromEntries(Object.entries(all).filter(([name]) => Reflect.get(hooks, name)))
}

/** Called once for each run. It reads the events, and adds figures to the result's `metrics`. */
export type Measure = (run: RunInfo) => {
  onEvent(event: TraceEvent): void
  onEnd(end: RunEnd): Record<string, number>
}

/** Starts a measure for one run, with the same care as `startCheck`. */
export function startMeasure(measure: Measure, run: RunInfo): ReturnType<Measure> {
  if (isTrusted(measure)) return measure(run)
  const hooks = hooksFrom(measure(copyRunInfo(run)), '{ onEvent, onEnd }')
  checkMethods('it', hooks, ['onEvent', 'onEnd'], HOOK_ALIASES, measure)
  for (const hook of ['onEvent', 'onEnd']) checkFunction(hook, Reflect.get(hooks, hook))
  const unchecked: { onEvent(event: TraceEvent): unknown; onEnd(end: RunEnd): unknown } = hooks
  return {
    onEvent(event) {
      refusePromise('onEvent', unchecked.onEvent(copyEvent(event)))
    },
    onEnd(end) {
      const figures = refusePromise('onEnd', unchecked.onEnd(structuredClone(end))) ?? {}
      if (sortOf(figures) !== 'an object') {
        throw mustBe('what onEnd returns', 'figures by name, such as { commits: 3 }', figures)
      }
      const given = Object.entries(figures).filter(([, figure]) => figure !== undefined)
      for (const [name, figure] of given) {
        if (typeof figure !== 'number') throw mustBe(`the figure "${name}"`, 'a number', figure)
      }
      return Object.fromEntries(given)
    },
  }
}
