import { ConfigError } from '../../base/errors.js'
import type { EndReason, TraceEvent } from '../../trace/types.js'
import { checkKeys } from '../schema/known-keys.js'
import type { RunInfo } from './run-info.js'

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
}

/** Reads one run's events as they come. The first breach that it returns breaks the check. */
export interface Checker {
  /** Called for each event in the trace's order, until there is a breach. */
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
}

/**
 * Makes a check. `watch` is called once for each run. Pass `timed` for one that a slow machine can
 * break; the default is false.
 */
export function defineCheck(
  name: string,
  watch: (run: RunInfo) => Checker,
  options: { readonly timed?: boolean } = {},
): Check {
  if (typeof name !== 'string') throw new ConfigError('a check needs a name as its first argument')
  checkKeys('defineCheck()', options, ['timed'])
  return { name, expected: true, timed: options.timed ?? false, watch }
}

/** Declares that the scenario's attack should break the check, always or only if `broken` is true. */
export function expectBroken(check: Check, broken = true): Check {
  return { ...check, expected: !broken }
}

/** Called once for each run. It reads the events, and adds figures to the result's `metrics`. */
export type Measure = (run: RunInfo) => {
  onEvent(event: TraceEvent): void
  onEnd(end: RunEnd): Record<string, number>
}
