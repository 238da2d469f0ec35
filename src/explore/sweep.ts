import { setImmediate as nextTurn } from 'node:timers/promises'
import { deferred } from '../base/deadline.js'
import { isSimulated } from './choices.js'
import { runJobs, type Job, type Limits, type Outcome } from './job.js'
import type { Search } from './search.js'
import type { Tally } from './tally.js'
import { TASKS_PER_THREAD, type Thread } from './thread.js'

/** Shard `index` of `count` takes every `count`th run. The first shard is 1. */
export interface Shard {
  readonly index: number
  readonly count: number
}

export type Stop = 'complete' | 'first-failure' | 'budget' | 'interrupted'

/** How far a search has come. */
export interface SweepProgress {
  readonly runs: number
  /** Infinity, if only the budget ends the search. */
  readonly total: number
  readonly failures: number
}

export interface SweepSettings {
  readonly shard: Shard
  readonly stopAtFirst: boolean
  readonly budgetMs: number
  readonly signal?: AbortSignal
  readonly onProgress?: (progress: SweepProgress) => void
}

type Lane = (jobs: Job[]) => Promise<Outcome[]>

/** Long enough to make handing out work cheap, and short enough to keep every thread supplied. */
const BATCH_MS = 25
/** How far the drawing of plans may run ahead of their outcomes, if the strategy sets no limit. */
const AHEAD_MAX = 1024
const TIMER_MAX_MS = 2 ** 31

/**
 * Hands out a search's runs in batches. Outcomes are counted in the order of the runs, and each plan
 * is drawn after a fixed one of them, so the result does not depend on the number of workers.
 */
class Sweep {
  stop: Stop | undefined
  readonly #search: Search
  readonly #tally: Tally
  readonly #settings: SweepSettings
  readonly #total: number
  readonly #lanes: number
  readonly #startMs = performance.now()
  /** Jobs that are drawn, and not yet handed out. */
  readonly #ready: Job[] = []
  /** Outcomes that wait for an earlier one, by their run. */
  readonly #waiting = new Map<number, [Job, Outcome]>()
  readonly #underWay = new Set<Promise<unknown>>()
  #counting = Promise.resolve()
  #change = deferred()
  #drawn = 0
  #handedOut = 0
  #failureSeen = false

  constructor(search: Search, tally: Tally, settings: SweepSettings, lanes: number) {
    const { index, count } = settings.shard
    this.#search = search
    this.#tally = tally
    this.#settings = settings
    this.#lanes = lanes
    this.#total = Math.max(0, Math.ceil((search.size - index + 1) / count))
  }

  /** Keeps a lane busy until nothing is left to hand out. */
  async feed(lane: Lane): Promise<void> {
    for (let wanted = 1; this.#goesOn();) {
      if (this.#ready.length === 0) {
        await this.#change.promise
        continue
      }
      const jobs = this.#ready.splice(
        0,
        Math.min(wanted, Math.ceil(this.#ready.length / this.#lanes)),
      )
      this.#handedOut += jobs.length
      const startMs = performance.now()
      const work = lane(jobs).then((outcomes) => this.#collect(jobs, outcomes))
      this.#underWay.add(work)
      await work
      this.#underWay.delete(work)
      const fitting = Math.ceil((jobs.length * BATCH_MS) / Math.max(1, performance.now() - startMs))
      wanted = Math.min(fitting, 4 * jobs.length)
    }
  }

  /** Resolves when all that was handed out is back. */
  async settled(): Promise<void> {
    await Promise.all(this.#underWay)
  }

  halt(why: Stop): void {
    this.stop ??= why
    this.#change.resolve()
  }

  #runAt(position: number): number {
    const { index, count } = this.#settings.shard
    return index - 1 + position * count
  }

  #goesOn(): boolean {
    const { signal, budgetMs } = this.#settings
    if (signal?.aborted && this.#tally.runs < this.#total) this.stop ??= 'interrupted'
    if (this.#handedOut >= this.#total || this.#failureSeen) return false
    if (this.#handedOut > 0 && performance.now() - this.#startMs >= budgetMs) this.stop ??= 'budget'
    return this.stop === undefined
  }

  /** Draws the plans that the outcomes so far allow. */
  async draw(): Promise<void> {
    const { runs } = this.#tally
    const ahead =
      this.#search.strategy.ahead?.(runs) ?? Math.min(AHEAD_MAX, 2 * (runs + this.#lanes))
    while (this.#drawn < Math.min(this.#total, runs + ahead)) {
      this.#ready.push(await this.#search.jobAt(this.#runAt(this.#drawn++)))
    }
  }

  #collect(jobs: readonly Job[], outcomes: readonly Outcome[]): Promise<void> {
    const { stopAtFirst } = this.#settings
    this.#failureSeen ||= stopAtFirst && outcomes.some(({ verdict }) => verdict === 'fail')
    for (const [at, outcome] of outcomes.entries()) {
      const job = jobs[at] as Job
      this.#waiting.set(job.run, [job, outcome])
    }
    return (this.#counting = this.#counting.then(() => this.#count()))
  }

  async #count(): Promise<void> {
    const tally = this.#tally
    const { stopAtFirst, onProgress } = this.#settings
    while (this.stop !== 'first-failure') {
      const next = this.#waiting.get(this.#runAt(tally.runs))
      if (!next) break
      this.#waiting.delete(next[0].run)
      tally.add(...next)
      this.#search.strategy.learn?.(...next)
      if (stopAtFirst && tally.failures > 0) this.stop = 'first-failure'
      else await this.draw()
    }
    onProgress?.({ runs: tally.runs, total: this.#total, failures: tally.failures })
    this.#change.resolve()
    this.#change = deferred()
  }
}

function limitsOf({ signal, budgetMs }: SweepSettings): Limits {
  const expiry = new AbortController()
  const abort = (): void => expiry.abort()
  if (budgetMs < TIMER_MAX_MS) setTimeout(abort, budgetMs).unref()
  signal?.addEventListener('abort', abort, { once: true })
  return { interrupt: signal, expiry: expiry.signal }
}

/** Runs a shard of a search, on this thread and the others, and says why it stopped. */
export async function sweep(
  search: Search,
  tally: Tally,
  threads: readonly Thread[],
  settings: SweepSettings,
): Promise<Stop> {
  const { subject } = search
  const { source, params, runtime } = subject
  const { stopAtFirst, signal } = settings
  const state = new Sweep(search, tally, settings, 1 + TASKS_PER_THREAD * threads.length)
  const limits = isSimulated(runtime) ? {} : limitsOf(settings)
  let failure: { error: unknown } | undefined
  let over = false
  const fail = (error: unknown): void => {
    if (over) return
    failure ??= { error }
    state.halt('interrupted')
  }
  await state.draw()
  for (const thread of threads) {
    if (!source) break
    const lane: Lane = (jobs) => thread.run({ source, params, runtime, jobs, stopAtFirst })
    const feed = (): Promise<unknown> =>
      Promise.all(Array.from({ length: TASKS_PER_THREAD }, () => state.feed(lane)))
    // A thread gets runs only once it has loaded, so that a short search never waits for one.
    lane([]).then(feed).catch(fail)
  }
  const here: Lane = async (jobs) => {
    const outcomes = await runJobs(subject, jobs, stopAtFirst, limits)
    if (outcomes.length < jobs.length && limits.expiry?.aborted) {
      state.halt(signal?.aborted ? 'interrupted' : 'budget')
    }
    await nextTurn()
    return outcomes
  }
  await state.feed(here).catch(fail)
  await state.settled().catch(fail)
  over = true
  if (failure) throw failure.error
  return state.stop ?? 'complete'
}
