import { toMs } from '../../base/duration.js'
import type { CheckResult, TraceEvent } from '../../trace/types.js'
import type { Plan } from '../plan.js'
import { checkCheck, startCheck, startMeasure } from './check.js'
import type { Breach, Check, Checker, Measure, RunEnd } from './check.js'
import { Hits } from './hits.js'
import { blame, blaming } from './user-code.js'

interface Watched {
  /** How an error names it. */
  readonly culprit: string
  readonly check: Check
  readonly checker: Checker
  breach?: Pick<CheckResult, 'detail' | 'events' | 'brokenAt'>
}

interface Measuring {
  readonly culprit: string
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
  readonly hits = new Hits()
  readonly #watched: Watched[]
  readonly #measures: Measuring[]
  readonly #maxLagMs: number
  readonly #drops = new Map<string, number>()
  readonly #counts = { events: 0, sent: 0, delivered: 0, dropped: 0 }
  #worstLag: Findings['overload']
  #lastIndex: number | undefined
  #anyBroken = false
  #failure: string | undefined

  constructor({ setup, info }: Pick<Plan, 'setup' | 'info'>) {
    const { checks = [], measures = [] } = setup
    this.#watched = checks.map((check, at) => {
      checkCheck(`checks[${at}]`, check)
      const culprit = `the check "${check.name}"`
      return { culprit, check, checker: blaming(culprit, () => startCheck(check, info)) }
    })
    this.#measures = measures.map((measure, at) => {
      const culprit = `the measure${measure.name ? ` "${measure.name}"` : ''} at measures[${at}]`
      return { culprit, meter: blaming(culprit, () => startMeasure(measure, info)) }
    })
    this.#maxLagMs = toMs(setup.maxLag ?? '3s')
  }

  get anyBroken(): boolean {
    return this.#anyBroken
  }

  /** Whether a check has broken that the scenario expects to hold. */
  get anyFailed(): boolean {
    return this.#watched.some(({ check, breach }) => breach && check.expected)
  }

  onEvent(event: TraceEvent): void {
    this.#count(event)
    this.hits.onEvent(event)
    this.#lastIndex = event.index
    for (const watched of this.#watched) {
      if (watched.breach || !watched.checker.onEvent) continue
      try {
        this.#note(watched, watched.checker.onEvent(event), event)
      } catch (cause) {
        throw this.#blame(watched.culprit, cause)
      }
    }
    for (const { culprit, meter } of this.#measures) {
      try {
        meter.onEvent(event)
      } catch (cause) {
        throw this.#blame(culprit, cause)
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
    for (const { culprit, meter } of this.#measures) {
      try {
        Object.assign(metrics, meter.onEnd(end))
      } catch (cause) {
        this.#blame(culprit, cause)
      }
    }
    const overload = worst && worst.lagMs > this.#maxLagMs ? worst : undefined
    const drops = Object.fromEntries(this.#drops)
    return { checks, metrics, drops, overload, failure: this.#failure }
  }

  #conclude(watched: Watched, end: RunEnd): Omit<CheckResult, 'name' | 'expected'> {
    const { culprit, checker } = watched
    try {
      if (!watched.breach) this.#note(watched, checker.onEnd?.(end))
      if (watched.breach) return { held: false, ...watched.breach }
      const doubt = checker.inconclusive?.(end)
      if (doubt) return { held: true, inconclusive: true, detail: doubt }
      const detail = checker.summary?.()
      const reached = checker.reached?.()
      return { held: true, ...(detail && { detail }), ...(reached !== undefined && { reached }) }
    } catch (cause) {
      return { held: false, detail: this.#blame(culprit, cause).message }
    }
  }

  #count({ kind, node, label = '', value }: TraceEvent): void {
    const counts = this.#counts
    counts.events++
    // An application's messages are its frames.
    if (kind === 'deliver' || (kind === 'frame' && label === 'inbound')) counts.delivered++
    else if (kind === 'send' || kind === 'frame') counts.sent++
    else if (kind === 'drop') {
      counts.dropped += value ?? 1
      this.#drops.set(label, (this.#drops.get(label) ?? 0) + (value ?? 1))
    } else if (kind === 'sample' && label === 'lag' && value !== undefined) {
      if (value > (this.#worstLag?.lagMs ?? 0)) this.#worstLag = { node, lagMs: value }
    }
  }

  #note(watched: Watched, breach: Breach | undefined, current?: TraceEvent): void {
    if (!breach) return
    const { detail, events } =
      typeof breach === 'string' ? { detail: breach, events: current ? [current] : [] } : breach
    const indices = [...new Set(events.map(({ index }) => index))]
    const latest = indices.toSorted((a, b) => a - b).at(-1)
    const brokenAt = current?.index ?? latest ?? this.#lastIndex
    watched.breach = { detail, events: indices, brokenAt }
    this.#anyBroken = true
  }

  /** The failure is kept, as an error that is thrown while the nodes stop no longer ends the run. */
  #blame(culprit: string, cause: unknown): Error {
    const error = blame(culprit, cause)
    this.#failure ??= error.message
    return error
  }
}
