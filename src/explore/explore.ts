import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { checkKeys, keysOf } from '../base/text.js'
import { withOutFolder } from '../runtime/runner/out-folder.js'
import { dataFileOf, findScenario, type ScenarioTarget } from '../scenario/load/load.js'
import { buildSetup } from '../scenario/plan.js'
import { isSimulated, SEARCH_RUNTIMES, type SearchRuntime } from './choices.js'
import { blankCoverage } from './coverage.js'
import { examine, type Destination } from './findings.js'
import { writeResult } from './page.js'
import { planCommand, targetFrom, writePlanFile } from './plans/plan-file.js'
import { judgeSearch, perSecond, RESULT_VERSION, type SearchResult } from './result.js'
import { openSearch, strategyOptions } from './search.js'
import { RUNS, TRIAL_SEED, type StrategyOptions } from './strategies/strategy.js'
import { explainDifference, type Subject } from './subject.js'
import { sweep, type Shard, type SweepProgress } from './sweep.js'
import { Tally, type Mishap } from './tally.js'
import { Thread } from './thread.js'

/** Options of `explore`. */
export interface ExploreOptions extends StrategyOptions, Destination {
  /** Values for the scenario's parameters. */
  readonly params?: Readonly<Record<string, unknown>>
  /** Default: `sim`; but `sim-gossip` for a scenario that names it, and `process` for programs. */
  readonly runtime?: SearchRuntime
  /** Default: one for each core. An inline scenario, or one on a real network, has only one. */
  readonly workers?: number
  /** The part of the search to run. Default: all of it. */
  readonly shard?: Shard
  /**
   * The real time after which no further run is started. On a real network it covers shrinking too.
   * Default: no limit in simulation, and 10m on a real network unless `runs` is given.
   */
  readonly budget?: Duration
  /** Ends the search with the failing run of the lowest number. Default: only on a real network. */
  readonly stopAtFirst?: boolean
  /** Ends the search early. What it has found is still shrunk and reported. */
  readonly signal?: AbortSignal
  /** Called whenever more runs have been counted. */
  readonly onProgress?: (progress: SweepProgress) => void
}

const WORKERS_MAX = 256
const AUTO_RUNS = 5000
const REAL_BUDGET = '10m'
/** A search of fewer runs is over before a thread has loaded. */
const THREADED_RUNS_MIN = 20

// prettier-ignore
const OPTION_KEYS = keysOf<ExploreOptions>({
  strategy: 0, seed: 0, runs: 0, window: 0, faults: 0, faulty: 0, twins: 0, groups: 0, rounds: 0,
  static: 0, schedules: 0, processFaults: 0, networkFaults: 0, out: 0, save: 0, params: 0,
  runtime: 0, workers: 0, shard: 0, budget: 0, stopAtFirst: 0, signal: 0, onProgress: 0,
})

async function findSubject(target: ScenarioTarget, options: ExploreOptions): Promise<Subject> {
  const file = dataFileOf(target)
  if (file !== undefined) {
    throw new ConfigError(`a search takes a scenario, but ${file} is data for "turncoat run"`)
  }
  const { params = {} } = options
  const located = await findScenario(target)
  const { nodes } = await buildSetup(located.scenario, { params, seed: TRIAL_SEED })
  const spawns = Object.values({ ...nodes }).some((group) => group.program ?? group.external)
  const simulated = located.scenario.runtime === 'sim-gossip' ? 'sim-gossip' : 'sim'
  return { ...located, params, runtime: options.runtime ?? (spawns ? 'process' : simulated) }
}

function checkOptions(options: ExploreOptions): void {
  checkKeys('the options object', options, OPTION_KEYS)
  const { shard: { index, count } = { index: 1, count: 1 }, workers = 1, runtime = 'sim' } = options
  if (!Number.isInteger(index) || !Number.isSafeInteger(count) || index < 1 || index > count) {
    throw new ConfigError(`there is no shard ${index}/${count}: shards count from 1/n to n/n`)
  }
  if (!Number.isInteger(workers) || workers < 1 || workers > WORKERS_MAX) {
    throw new ConfigError(`a search has from 1 to ${WORKERS_MAX} workers, not ${workers}`)
  }
  if (!SEARCH_RUNTIMES.includes(runtime)) {
    throw new ConfigError(`a search runs on ${SEARCH_RUNTIMES.join(', ')}, not on ${runtime}`)
  }
}

/** Notes on the first run of each kind that neither passed nor failed. */
async function notesOn(
  subject: Subject,
  tally: Tally,
  unsteady: Mishap[],
  out: string | undefined,
): Promise<string[]> {
  const noteOn = (what: string, mishap: Mishap | undefined, saved: boolean): string[] => {
    if (!mishap) return []
    const { run, plan, reason } = mishap
    const path =
      saved && out && writePlanFile(join(out, 'failures', `run-${run}.plan.json`), subject, plan)
    return [
      `the first ${what}, run ${run} (seed ${plan.seed}): ${reason}${path ? `; ${planCommand(path)}` : ''}`,
    ]
  }
  const [differing = tally.firstUnrepeatable] = unsteady
  let why = differing?.reason
  if (differing && isSimulated(subject.runtime)) {
    const how = (await explainDifference(subject, differing.plan)) ?? 'though not every time'
    why = `run ${differing.run} went differently when repeated, ${how}`
  }
  return [
    ...noteOn('run that did not repeat', differing && { ...differing, reason: why ?? '' }, true),
    ...noteOn('error', tally.firstError, true),
    ...noteOn('inconclusive run', tally.firstInconclusive, false),
  ]
}

async function search(
  subject: Subject,
  options: ExploreOptions,
  threads: Thread[],
): Promise<SearchResult> {
  const { scenario, source, params, runtime } = subject
  const real = !isSimulated(runtime)
  const {
    out,
    save,
    signal,
    onProgress,
    shard = { index: 1, count: 1 },
    stopAtFirst = real,
  } = options
  const { budget = real && options.runs === undefined ? REAL_BUDGET : undefined } = options
  const budgetMs = budget === undefined ? Infinity : toMs(budget)
  const bounded = budget !== undefined || options.schedules !== undefined || options.static === true
  const usualRuns = (options.strategy ?? 'auto') === 'auto' ? AUTO_RUNS : RUNS
  const chosen = strategyOptions({
    ...options,
    runs: options.runs ?? (bounded ? undefined : usualRuns),
  })
  const openedMs = performance.now()
  const opened = await openSearch(subject, chosen)
  if (opened.size === Infinity && budget === undefined) {
    throw new ConfigError('there are too many schedules to run them all: give --runs or --budget')
  }
  const tally = new Tally(await blankCoverage(subject))

  const startMs = performance.now()
  const leftMs = budgetMs - (real ? startMs - openedMs : 0)
  const settings = { shard, budgetMs: leftMs, stopAtFirst, signal, onProgress }
  const stopped = await sweep(opened, tally, real || !source ? [] : threads, settings)
  const seconds = Math.round(performance.now() - startMs) / 1000
  const hasTime = (): boolean => performance.now() - startMs < leftMs && !signal?.aborted
  const { findings, failed, unsteady } = await examine(subject, tally, { out, save }, hasTime)

  const { runs, failures, inconclusive, errors, coverage } = tally
  const unrepeatable = Math.max(tally.unrepeatable, unsteady.length)
  const counts = { runs, failures, inconclusive, errors, unrepeatable }
  const result: SearchResult = {
    version: RESULT_VERSION,
    scenario: scenario.name,
    ...judgeSearch({ ...counts, stopped, coverage }, chosen.strategy),
    ...counts,
    runsPerSecond: perSecond(runs, seconds),
    smallest: findings[0] ?? null,
    findings,
    symptoms: Object.fromEntries([...tally.symptoms].map(([name, alike]) => [name, alike.runs])),
    failed,
    coverage,
    ...(opened.strategy.account?.() ?? { behaviours: [], untried: [] }),
    page: null,
    notes: await notesOn(subject, tally, unsteady, out),
    stopped,
    seconds,
    shard,
    search: {
      target: source ? targetFrom(process.cwd(), source) : null,
      params,
      runtime,
      ...chosen,
    },
  }
  return writeResult(result, out)
}

/**
 * Runs a scenario under many fault plans, and shrinks a failure of each symptom. It resolves whatever
 * it finds, and rejects for bad input.
 *
 * @example
 * ```ts
 * import { explore, summarizeSearch } from 'turncoat/explore'
 *
 * const result = await explore('hotstuff', { runs: 200 })
 * if (result.verdict !== 'pass') throw new Error(summarizeSearch(result).join('\n'))
 * ```
 */
export async function explore(
  target: ScenarioTarget,
  options: ExploreOptions = {},
): Promise<SearchResult> {
  checkOptions(options)
  strategyOptions(options)
  const { workers = availableParallelism(), runs = Infinity, runtime = 'sim' } = options
  const count = isSimulated(runtime) && runs >= THREADED_RUNS_MIN ? Math.min(workers, runs) - 1 : 0
  const threads: Thread[] = []
  const startThreads = (): void => {
    while (threads.length < count) threads.push(new Thread())
  }
  try {
    // Threads load Turncoat while this one loads the scenario.
    if (typeof target === 'string') startThreads()
    const subject = await findSubject(target, options)
    if (subject.source) startThreads()
    return await withOutFolder(options.out, {}, () => search(subject, options, threads))
  } finally {
    await Promise.all(threads.map((thread) => thread.stop()))
  }
}
