import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Tinypool } from 'tinypool'
import { PACKAGE_ROOT } from '../scenario/load/load.js'
import { runBatch, type Batch, type BatchOutcome } from './batch.js'
import type { Search } from './search.js'
import { Tally } from './tally.js'
import type { Task } from './worker.js'

/** Shard `index` of `count` takes every `count`th run. The first shard is 1. */
export interface Shard {
  readonly index: number
  readonly count: number
}

export type Stop = 'complete' | 'first-failure' | 'budget' | 'interrupted'

export interface SweepProgress {
  readonly runs: number
  /** Infinity, if only the budget ends the search. */
  readonly total: number
  readonly failures: number
}

export interface SweepSettings {
  readonly shard: Shard
  readonly workers: number
  readonly stopAtFirst: boolean
  readonly budgetMs: number
  readonly signal?: AbortSignal
  readonly onProgress?: (progress: SweepProgress) => void
}

type Lane = (batch: Batch) => Promise<BatchOutcome>

/** Long enough to make handing out work cheap, and short enough for a search to stop promptly. */
const BATCH_MS = 150
const WORKER_FILE = pathToFileURL(join(PACKAGE_ROOT, 'dist/explore/worker.js')).href

/**
 * Hands out a search's runs in batches. Outcomes are counted in the order of the runs, whichever
 * comes back first, so the result does not depend on the number of workers.
 */
class Sweep {
  readonly tally = new Tally()
  stop: Stop | undefined
  readonly #settings: SweepSettings
  readonly #total: number
  readonly #startMs = performance.now()
  /** Outcomes that wait for an earlier one, by their position among the shard's runs. */
  readonly #waiting = new Map<number, BatchOutcome>()
  readonly #underWay = new Set<Promise<unknown>>()
  #handedOut = 0
  #failureSeen = false

  constructor(size: number, settings: SweepSettings) {
    const { index, count } = settings.shard
    this.#settings = settings
    this.#total = Math.max(0, Math.ceil((size - index + 1) / count))
  }

  /** Keeps a lane busy until nothing is left to hand out. */
  async feed(lane: Lane): Promise<void> {
    const { shard, workers, stopAtFirst } = this.#settings
    for (let wanted = 1; this.#goesOn();) {
      const position = this.#handedOut
      // Batches shrink towards the end, so that the workers finish together.
      const count = Math.min(wanted, Math.ceil((this.#total - position) / (2 * workers)))
      this.#handedOut += count
      const first = shard.index - 1 + position * shard.count
      const startMs = performance.now()
      const work = lane({ first, count, stride: shard.count, stopAtFirst }).then((outcome) =>
        this.#collect(position, outcome),
      )
      this.#underWay.add(work)
      await work
      this.#underWay.delete(work)
      const fitting = Math.ceil((count * BATCH_MS) / Math.max(1, performance.now() - startMs))
      wanted = Math.min(fitting, 4 * count)
    }
  }

  /** Resolves when all that was handed out is back. */
  async settled(): Promise<void> {
    await Promise.all(this.#underWay)
  }

  #goesOn(): boolean {
    const { signal, budgetMs } = this.#settings
    if (this.#handedOut >= this.#total || this.#failureSeen) return false
    if (signal?.aborted) this.stop ??= 'interrupted'
    if (this.#handedOut > 0 && performance.now() - this.#startMs >= budgetMs) this.stop ??= 'budget'
    return this.stop === undefined
  }

  #collect(position: number, outcome: BatchOutcome): void {
    const { tally } = this
    const { stopAtFirst, onProgress } = this.#settings
    this.#failureSeen ||= stopAtFirst && outcome.mishaps.some(({ verdict }) => verdict === 'fail')
    this.#waiting.set(position, outcome)
    while (this.stop !== 'first-failure') {
      const next = this.#waiting.get(tally.runs)
      if (!next) break
      this.#waiting.delete(tally.runs)
      tally.add(next)
      if (stopAtFirst && tally.failures > 0) this.stop = 'first-failure'
    }
    onProgress?.({ runs: tally.runs, total: this.#total, failures: tally.failures })
  }
}

async function openPool(threads: number): Promise<Tinypool> {
  const { Tinypool } = await import('tinypool')
  return new Tinypool({
    filename: WORKER_FILE,
    name: 'work',
    minThreads: threads,
    maxThreads: threads,
  })
}

/** Runs a shard of a search. This thread is one of the workers, and the only one if it must be. */
export async function sweep(
  search: Search,
  settings: SweepSettings,
): Promise<{ tally: Tally; stop: Stop }> {
  const { source, params, runtime } = search.subject
  const threads = source ? Math.min(settings.workers, search.size) - 1 : 0
  const state = new Sweep(search.size, settings)
  const pool = threads > 0 ? await openPool(threads) : undefined
  const inThread: Lane = (batch) => {
    const task = { source, params, runtime, options: search.options, batch } as Task
    return pool?.run(task) as Promise<BatchOutcome>
  }
  let failure: { error: unknown } | undefined
  const fail = (error: unknown): void => {
    failure ??= { error }
    state.stop ??= 'interrupted'
  }
  // A thread gets runs only once it has loaded, so that a short search never waits for one.
  for (let thread = 0; thread < threads; thread++) {
    inThread({ first: 0, count: 0, stride: 1, stopAtFirst: false })
      .then(() => state.feed(inThread))
      .catch(fail)
  }
  await state.feed((batch) => runBatch(search, batch)).catch(fail)
  await state.settled().catch(fail)
  const [broke, stop = 'complete'] = [failure, state.stop]
  await pool?.destroy()
  if (broke) throw broke.error
  return { tally: state.tally, stop }
}
