import { ConfigError, errorText, isTurncoatError } from '../codec/errors.js'
import { toMs } from '../network/duration.js'
import type { CheckResult, TraceEvent } from '../trace/types.js'
import type { Breach, Check, Checker, Measure, RunEnd } from './check.js'
import type { Plan } from './plan.js'

interface Watched {
  readonly check: Check
  readonly checker: Checker
  breach?: { detail: string; events: number[] }
}

/** What the trace of one run adds up to. */
export interface Findings {
  readonly checks: readonly (CheckResult & { readonly timed: boolean })[]
  readonly metrics: Record<string, number>
  readonly drops: Record<string, number>
  /** The worst stall, if it was above the scenario's `maxLag`. */
  readonly overload: { readonly node: string; readonly lagMs: number } | undefined
  /** Why a check or measure could not be finished, if one could not. */
  readonly failure?: string
}

/** Reads a run's events as they come: checks, measures, hits, drops and overload. */
export class Judge {
  readonly #watched: Watched[]
  readonly #measures: ReturnType<Measure>[]
  readonly #maxLagMs: number
  readonly #hits = new Map<string, number>()
  readonly #drops = new Map<string, number>()
  readonly #counts = { events: 0, sent: 0, delivered: 0, dropped: 0 }
  #worstLag: Findings['overload']
  #anyBroken = false

  constructor({ setup, info }: Plan) {
    this.#watched = (setup.checks ?? []).map((check) => ({ check, checker: check.watch(info) }))
    this.#measures = (setup.measures ?? []).map((measure) => measure(info))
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
        throw blame(watched.check, cause)
      }
    }
    for (const measure of this.#measures) measure.onEvent(event)
  }

  finish(end: RunEnd): Findings {
    let failure: string | undefined
    const checks = this.#watched.map((watched) => {
      const { name, expected, timed } = watched.check
      try {
        if (!watched.breach) this.#note(watched, watched.checker.onEnd?.(end))
        const found = watched.breach ?? { detail: watched.checker.summary?.() }
        return { name, held: !watched.breach, expected, timed, ...found }
      } catch (cause) {
        failure ??= blame(watched.check, cause).message
        return { name, held: false, expected, timed, detail: failure }
      }
    })
    const worst = this.#worstLag
    const metrics = {
      durationMs: Math.round(end.endMs - end.startMs),
      ...this.#counts,
      ...(worst && { maxLagMs: Math.round(worst.lagMs) }),
    }
    try {
      for (const measure of this.#measures) Object.assign(metrics, measure.onEnd(end))
    } catch (cause) {
      failure ??= `a measure threw: ${errorText(cause)}`
    }
    const overload = worst && worst.lagMs > this.#maxLagMs ? worst : undefined
    return { checks, metrics, drops: Object.fromEntries(this.#drops), overload, failure }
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
    const { detail, events } =
      typeof breach === 'string' ? { detail: breach, events: current ? [current] : [] } : breach
    watched.breach = { detail, events: [...new Set(events.map(({ index }) => index))] }
    this.#anyBroken = true
  }
}

function blame({ name }: Check, cause: unknown): Error {
  const verb = isTurncoatError(cause) ? 'cannot judge this run' : 'threw'
  return new ConfigError(`the check "${name}" ${verb}: ${errorText(cause)}`, { cause })
}
