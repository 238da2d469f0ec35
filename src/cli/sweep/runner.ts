import { availableParallelism } from 'node:os'
import { join, resolve } from 'node:path'
import type { Tinypool } from 'tinypool'
import { prepare, type RunOptions } from '../../api.js'
import { ConfigError, errorText } from '../../base/errors.js'
import { writeTextFile } from '../../base/files.js'
import {
  settingsOf,
  type MeasuredRun,
  type Setting,
  type SweepRun,
} from '../../report/sweep/comparison.js'
import { sweepPage } from '../../report/sweep/page.js'
import { workerUrl } from '../../scenario/load/bundled.js'
import { progressBar } from '../progress.js'
import { SWEEP_RUNS_MAX, type SweepPlan } from './plan.js'
import { sweepCsv } from './table.js'
import { work, type Outcome, type Task } from './worker.js'

export interface SweepOptions extends RunOptions {
  readonly out: string
  readonly seeds: readonly (number | undefined)[]
  /** Default: one for each core in simulation, and else one, as real runs would slow each other. */
  readonly workers?: number
}

export interface SweepResult {
  readonly verdict: SweepRun['verdict']
  readonly csv: string
  readonly page: string
  /** For each combination of values, each metric's mean over the seeds and its 95% interval. */
  readonly summary: readonly Omit<Setting, 'runs'>[]
  readonly runs: readonly SweepRun[]
}

const WORST_FIRST = ['error', 'fail', 'inconclusive'] as const

export function worstVerdict(runs: readonly SweepRun[]): SweepRun['verdict'] {
  return WORST_FIRST.find((verdict) => runs.some((run) => run.verdict === verdict)) ?? 'pass'
}

/** Makes runs, each into a numbered folder of `out`, on this thread and on workers. */
export class SweepRunner {
  readonly #target: string
  readonly #options: SweepOptions
  /** By number. A run that has not ended leaves a hole. */
  readonly #measured: (MeasuredRun | undefined)[] = []
  #pool: Tinypool | undefined

  constructor(target: string, options: SweepOptions) {
    this.#target = target
    this.#options = options
  }

  /** Runs each set of parameters with each seed. If it is interrupted, it returns those that ended. */
  async run({ swept, runs }: SweepPlan): Promise<SweepRun[]> {
    const { seeds, out, workers, onEvent, onProgress, onWarning, signal, ...shared } = this.#options
    const inputs = runs.flatMap((params) => seeds.map((seed) => ({ params, seed })))
    const first = this.#measured.length
    if (first + inputs.length > SWEEP_RUNS_MAX) {
      throw new ConfigError(
        `the sweep has ${first + inputs.length} runs, and the limit is ${SWEEP_RUNS_MAX}`,
      )
    }
    const { runtime } = (await prepare(this.#target, { ...shared, ...inputs[0], onWarning }))
      .settings
    const threads = Math.min(
      inputs.length,
      workers ?? (runtime.startsWith('sim') ? availableParallelism() : 1),
    )
    this.#measured.length += inputs.length
    const bar = progressBar()
    let [next, ended] = [0, 0]
    const show = (): void =>
      onProgress?.(`${bar(ended / inputs.length)}, ${ended} of ${inputs.length} runs`)
    const lane = async (perform: (task: Task) => Promise<Outcome | undefined>): Promise<void> => {
      for (let input = inputs[next]; input && !signal?.aborted; input = inputs[next]) {
        const index = first + next++
        const options = { ...shared, ...input, out: join(out, String(index + 1)) }
        const outcome = await perform({ target: this.#target, options })
        if (!outcome) return
        const { params } = input
        const set = Object.fromEntries(swept.map((key) => [key, params[key] ?? '']))
        this.#measured[index] = { run: { set, ...outcome.result }, latencies: outcome.latencies }
        for (const warning of outcome.result.warnings ?? []) onWarning?.(warning)
        // After every run, so that a sweep which is cut short keeps what it has found.
        writeTextFile(this.#path('csv'), sweepCsv(this.#ended().map(({ run }) => run)))
        ended++
        show()
      }
    }
    show()
    const here = lane((task) => work({ ...task, options: { ...task.options, signal, onEvent } }))
    const others = Array.from({ length: threads - 1 }, () =>
      lane((task) => this.#inWorker(task, threads - 1)),
    )
    const lanes = [here, ...others]
    await Promise.all(lanes).catch(async (error: unknown) => {
      next = inputs.length
      await Promise.allSettled(lanes)
      throw error
    })
    return this.#measured.slice(first).flatMap((one) => one?.run ?? [])
  }

  /** Writes the page. `finding` is a sentence for its top. */
  finish(finding?: string): SweepResult {
    const measured = this.#ended()
    const runs = measured.map(({ run }) => run)
    writeTextFile(this.#path('html'), sweepPage(measured, finding))
    return {
      verdict: runs.length < this.#measured.length ? 'error' : worstVerdict(runs),
      csv: this.#path('csv'),
      page: this.#path('html'),
      summary: settingsOf(runs).map(({ set, metrics }) => ({ set, metrics })),
      runs,
    }
  }

  async close(): Promise<void> {
    await this.#pool?.destroy()
  }

  /** The runs before the first that has not ended, so that each keeps the number of its folder. */
  #ended(): MeasuredRun[] {
    const hole = this.#measured.findIndex((one) => one === undefined)
    return this.#measured.slice(0, hole < 0 ? undefined : hole) as MeasuredRun[]
  }

  #path(extension: string): string {
    return resolve(this.#options.out, `sweep.${extension}`)
  }

  async #inWorker(task: Task, threads: number): Promise<Outcome | undefined> {
    const { signal } = this.#options
    const { Tinypool } = await import('tinypool')
    this.#pool ??= new Tinypool({
      filename: workerUrl('sweep'),
      name: 'work',
      minThreads: threads,
      maxThreads: threads,
    })
    try {
      return (await this.#pool.run(task, { signal })) as Outcome
    } catch (cause) {
      if (signal?.aborted) return undefined
      throw new ConfigError(`${task.options.out ?? 'a run'}: ${errorText(cause)}`, { cause })
    }
  }
}
