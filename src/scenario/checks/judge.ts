import { toMs } from '../../base/duration.js'
import { ConfigError, errorText, isTurncoatError } from '../../base/errors.js'
import { formatValue } from '../../base/text.js'
import type { CheckResult, TraceEvent } from '../../trace/types.js'
import type { Plan } from '../plan.js'
import { whereThrown } from '../stack.js'
import type { Breach, Check, Checker, Measure, RunEnd } from './check.js'

interface Watched {
  readonly check: Check
  readonly checker: Checker
  breach?: { detail: string; events: number[] }
}

interface Measuring {
  readonly measure: Measure
  readonly meter: ReturnType<Measure>
}

/** What the trace of one run adds up to. */
export interface Findings {
  readonly checks: readonly (CheckResult & { readonly timed: boolean })[]
  readonly metrics: Record<string, number>
  readonly drops: Record<string, number>
  /** The worst stall, if it was above the scenario's `maxLag`. */
  readonly overload: { readonly node: string; readonly lagMs: number } | undefined
  /** What the first check or measure to throw threw, if one did. */
  readonly failure?: string
}

/** Reads a run's events as they come: checks, measures, hits, drops and overload. */
export class Judge {
  readonly #watched: Watched[]
  readonly #measures: Measuring[]
  readonly #setup: Plan['setup']
  readonly #maxLagMs: number
  readonly #hits = new Map<string, number>()
  readonly #drops = new Map<string, number>()
  readonly #counts = { events: 0, sent: 0, delivered: 0, dropped: 0 }
  #worstLag: Findings['overload']
  #anyBroken = false
  #failure: string | undefined

  constructor({ setup, info }: Plan) {
    this.#setup = setup
    const start = <T>(culprit: Check | Measure, watch: (run: Plan['info']) => T): T => {
      try {
        return watch(info)
      } catch (cause) {
        throw this.#blame(culprit, cause)
      }
    }
    const { checks = [], measures = [] } = setup
    this.#watched = checks.map((check) => ({ check, checker: start(check, check.watch) }))
    this.#measures = measures.map((measure) => ({ measure, meter: start(measure, measure) }))
    this.#maxLagMs = toMs(setup.maxLag ?? '3s')
  }

  get anyBroken(): boolean {
    return this.#anyBroken
  }

  /** How often the rule or attack of that name has fired. */
  hits(name: string): number {
    return this.#hits.get(name) ?? 0
  }

  onEvent(event: TraceEvent): void {
    this.#count(event)
    for (const watched of this.#watched) {
      if (watched.breach || !watched.checker.onEvent) continue
      try {
        this.#note(watched, watched.checker.onEvent(event), event)
      } catch (cause) {
        throw this.#blame(watched.check, cause)
      }
    }
    for (const { measure, meter } of this.#measures) {
      try {
        meter.onEvent(event)
      } catch (cause) {
        throw this.#blame(measure, cause)
      }
    }
  }

  finish(end: RunEnd): Findings {
    const checks = this.#watched.map((watched) => {
      const { name, expected, timed } = watched.check
      return { name, expected, timed, ...this.#conclude(watched, end) }
    })
    const worst = this.#worstLag
    const metrics = {
      durationMs: Math.round(end.endMs - end.startMs),
      ...this.#counts,
      ...(worst && { maxLagMs: Math.round(worst.lagMs) }),
    }
    for (const { measure, meter } of this.#measures) {
      try {
        Object.assign(metrics, meter.onEnd(end))
      } catch (cause) {
        this.#blame(measure, cause)
      }
    }
    const overload = worst && worst.lagMs > this.#maxLagMs ? worst : undefined
    const drops = Object.fromEntries(this.#drops)
    return { checks, metrics, drops, overload, failure: this.#failure }
  }

  #conclude(watched: Watched, end: RunEnd): Omit<CheckResult, 'name' | 'expected'> {
    const { check, checker } = watched
    try {
      if (!watched.breach) this.#note(watched, checker.onEnd?.(end))
      if (watched.breach) return { held: false, ...watched.breach }
      const doubt = checker.inconclusive?.(end)
      if (doubt) return { held: true, inconclusive: true, detail: doubt }
      return { held: true, detail: checker.summary?.() }
    } catch (cause) {
      return { held: false, detail: this.#blame(check, cause).message }
    }
  }

  #count({ kind, node, label = '', value }: TraceEvent): void {
    const counts = this.#counts
    counts.events++
    if (kind === 'deliver') counts.delivered++
    else if (kind === 'send') counts.sent++
    else if (kind === 'fault' || kind === 'attack') this.#hits.set(label, this.hits(label) + 1)
    else if (kind === 'drop') {
      counts.dropped += value ?? 1
      this.#drops.set(label, (this.#drops.get(label) ?? 0) + (value ?? 1))
    } else if (kind === 'sample' && label === 'lag' && value !== undefined) {
      if (value > (this.#worstLag?.lagMs ?? 0)) this.#worstLag = { node, lagMs: value }
    }
  }

  #note(watched: Watched, breach: Breach | undefined, current?: TraceEvent): void {
    if (!breach) return
    if (typeof breach !== 'string' && !Array.isArray(breach.events)) {
      const given = breach instanceof Promise ? 'a promise' : formatValue(breach)
      throw new ConfigError(`it returned ${given}; return a sentence for a breach, or else nothing`)
    }
    const { detail, events } =
      typeof breach === 'string' ? { detail: breach, events: current ? [current] : [] } : breach
    watched.breach = { detail, events: [...new Set(events.map(({ index }) => index))] }
    this.#anyBroken = true
  }

  /** The failure is kept, as an error that is thrown while the nodes stop no longer ends the run. */
  #blame(culprit: Check | Measure, cause: unknown): Error {
    const label = culprit.name ? ` "${culprit.name}"` : ''
    const who =
      typeof culprit === 'function'
        ? `the measure${label} at measures[${this.#setup.measures?.indexOf(culprit) ?? 0}]`
        : `the check${label}`
    const what = isTurncoatError(cause)
      ? `cannot judge this run: ${cause.message}`
      : `threw: ${errorText(cause)}${whereThrown(cause)}`
    this.#failure ??= `${who} ${what}`
    return new ConfigError(`${who} ${what}`, { cause })
  }
}
