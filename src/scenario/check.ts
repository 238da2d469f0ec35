import type { EndReason, TraceEvent } from '../trace/types.js'
import type { RunInfo } from './run-info.js'

/** What broke a check: a sentence, which then points at the current event, or one with its events. */
export type Breach = string | { readonly detail: string; readonly events: readonly TraceEvent[] }

export interface RunEnd {
  readonly reason: EndReason
  /** When the engines started, on the trace's clock. */
  readonly startMs: number
  readonly endMs: number
}

/** Reads one run's events as they come. The first breach that it returns breaks the check. */
export interface Checker {
  onEvent?(event: TraceEvent): Breach | undefined
  onEnd?(end: RunEnd): Breach | undefined
  /** What it saw, for a check that held. */
  summary?(): string
}

export interface Check {
  readonly name: string
  /** Whether the scenario expects it to hold. */
  readonly expected: boolean
  /** Whether overload can break it. If so, an overloaded run is inconclusive instead of failed. */
  readonly timed: boolean
  /** Called once for each run, so state belongs in here. */
  readonly watch: (run: RunInfo) => Checker
}

export function defineCheck(
  name: string,
  watch: (run: RunInfo) => Checker,
  { timed = false }: { timed?: boolean } = {},
): Check {
  return { name, expected: true, timed, watch }
}

/** Declares that the scenario's attack should break the check, always or only if `broken` is true. */
export function expectBroken(check: Check, broken = true): Check {
  return { ...check, expected: !broken }
}

/** Reads one run's events, and adds figures to the result's `metrics`. */
export type Measure = (run: RunInfo) => {
  onEvent(event: TraceEvent): void
  onEnd(end: RunEnd): Record<string, number>
}
