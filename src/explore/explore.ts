import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { makeOutFolder } from '../runtime/runner/out-folder.js'
import { dataFileOf, findScenario, type ScenarioTarget } from '../scenario/load/load.js'
import { checkKeys, keysOf } from '../scenario/schema/known-keys.js'
import type { Mishap } from './batch.js'
import { SEARCH_RUNTIMES, type SearchRuntime } from './choices.js'
import { examine, type Destination } from './findings.js'
import { writeJsonFile } from './json-file.js'
import { targetFrom } from './plans/plan-file.js'
import { perSecond, RESULT_VERSION, verdictOf, type SearchResult } from './result.js'
import { openSearch, strategyOptions } from './search.js'
import { RUNS, type StrategyOptions } from './strategies/strategy.js'
import type { Subject } from './subject.js'
import { sweep, type Shard, type SweepProgress, type SweepSettings } from './sweep.js'

export interface ExploreOptions extends StrategyOptions, Destination {
  /** Values for the scenario's parameters. */
  readonly params?: Readonly<Record<string, unknown>>
  /** Default: `sim-gossip` for a scenario that names it, and else `sim`. */
  readonly runtime?: SearchRuntime
  /** Default: one for each core. A scenario that was made inline has only one. */
  readonly workers?: number
  /** The part of the search to run. Default: all of it. */
  readonly shard?: Shard
  /** The real time after which no further run is started. Default: no limit. */
  readonly budget?: Duration
  /** Ends the search with the failing run of the lowest number. Default: false. */
  readonly stopAtFirst?: boolean
  /** Ends the search early. What it has found is still shrunk and reported. */
  readonly signal?: AbortSignal
  readonly onProgress?: (progress: SweepProgress) => void
}

const WORKERS_MAX = 256

// prettier-ignore
const OPTION_KEYS = keysOf<ExploreOptions>({
  strategy: 0, seed: 0, runs: 0, window: 0, faults: 0, twins: 0, groups: 0, rounds: 0, static: 0,
  schedules: 0, processFaults: 0, networkFaults: 0, out: 0, save: 0, params: 0, runtime: 0,
  workers: 0, shard: 0, budget: 0, stopAtFirst: 0, signal: 0, onProgress: 0,
})

async function findSubject(target: ScenarioTarget, options: ExploreOptions): Promise<Subject> {
  const file = dataFileOf(target)
  if (file !== undefined) {
    throw new ConfigError(`a search takes a scenario, but ${file} is data for "turncoat run"`)
  }
  const located = await findScenario(target)
  const own = located.scenario.runtime === 'sim-gossip' ? 'sim-gossip' : 'sim'
  const { params = {}, runtime = own } = options
  if (SEARCH_RUNTIMES.includes(runtime)) return { ...located, params, runtime }
  throw new ConfigError(`a search runs on ${SEARCH_RUNTIMES.join(' or ')}, not on ${runtime}`)
}

function sweepSettings(options: ExploreOptions): SweepSettings {
  const { shard = { index: 1, count: 1 }, workers = availableParallelism(), budget } = options
  const { stopAtFirst = false, signal, onProgress } = options
  const { index, count } = shard
  if (!Number.isInteger(index) || !Number.isSafeInteger(count) || index < 1 || index > count) {
    throw new ConfigError(`there is no shard ${index}/${count}: shards count from 1/n to n/n`)
  }
  if (!Number.isInteger(workers) || workers < 1 || workers > WORKERS_MAX) {
    throw new ConfigError(`a search has from 1 to ${WORKERS_MAX} workers, not ${workers}`)
  }
  const budgetMs = budget === undefined ? Infinity : toMs(budget)
  return { shard, workers, budgetMs, stopAtFirst, signal, onProgress }
}

function noteOn(what: string, mishap: Mishap | undefined): string[] {
  return mishap
    ? [`the first ${what}, run ${mishap.run} (seed ${mishap.seed}): ${mishap.reason}`]
    : []
}

/**
 * Runs a scenario under many fault plans, and shrinks a failure if there is one. It resolves
 * whatever it finds, and rejects for bad input.
 */
export async function explore(
  target: ScenarioTarget,
  options: ExploreOptions,
): Promise<SearchResult> {
  checkKeys('the options object', options, OPTION_KEYS)
  const { out, save, budget, schedules } = options
  const bounded = budget !== undefined || schedules !== undefined || options.static === true
  const chosen = strategyOptions({ ...options, runs: options.runs ?? (bounded ? undefined : RUNS) })
  const settings = sweepSettings(options)
  const subject = await findSubject(target, options)
  const search = await openSearch(subject, chosen)
  if (search.size === Infinity && budget === undefined) {
    throw new ConfigError('there are too many schedules to run them all: give --runs or --budget')
  }
  if (out !== undefined) makeOutFolder(out)

  const startMs = performance.now()
  const { tally, stop: stopped } = await sweep(search, settings)
  const seconds = Math.round(performance.now() - startMs) / 1000
  const { smallest, failed, notes } = await examine(search, tally.shortest, { out, save })

  const { runs, failures, inconclusive, errors } = tally
  const { scenario, source, params, runtime } = subject
  const result: SearchResult = {
    version: RESULT_VERSION,
    scenario: scenario.name,
    verdict: verdictOf({ runs, failures, inconclusive, errors, stopped }),
    runs,
    failures,
    inconclusive,
    errors,
    runsPerSecond: perSecond(runs, seconds),
    smallest,
    symptoms: Object.fromEntries(tally.symptoms),
    failed,
    notes: [
      ...notes,
      ...noteOn('error', tally.firstError),
      ...noteOn('inconclusive run', tally.firstInconclusive),
    ],
    stopped,
    seconds,
    shard: settings.shard,
    search: {
      target: source ? targetFrom(process.cwd(), source) : null,
      params,
      runtime,
      seed: 1,
      ...chosen,
    },
  }
  if (out !== undefined) writeJsonFile(join(out, 'result.json'), result)
  return result
}
