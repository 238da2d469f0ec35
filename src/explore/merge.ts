import { statSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { checkKeys } from '../base/text.js'
import { withOutFolder } from '../runtime/runner/out-folder.js'
import { findScenario, ScenarioLoadError } from '../scenario/load/load.js'
import { isSimulated } from './choices.js'
import { mergeCoverage } from './coverage.js'
import { recordAll, type Destination } from './findings.js'
import { readJsonFile, SearchFileError } from './json-file.js'
import { writeResult } from './page.js'
import { judgeSearch, perSecond, RESULT_VERSION, resultSchema } from './result.js'
import type { Finding, SearchResult } from './result.js'
import { byLength, bySize, LISTED_MAX } from './tally.js'

/** Of the ways in which shards stopped, the one that the whole search reports comes first. */
const STOPS = ['interrupted', 'first-failure', 'budget', 'complete'] as const

/** The shards in order, each of them once. */
function readShards(paths: readonly string[]): [SearchResult, ...SearchResult[]] {
  const shards = paths.map((given) => {
    const isFolder = statSync(given, { throwIfNoEntry: false })?.isDirectory()
    const path = isFolder ? join(given, 'result.json') : given
    return { path, result: readJsonFile(path, 'search result', resultSchema) }
  })
  const [first] = shards
  if (!first) throw new SearchFileError('there are no results to merge')
  const { search, shard } = first.result
  const seen = new Map<number, string>()
  for (const { path, result } of shards) {
    const keys = Object.keys({ ...search, ...result.search })
    const key = keys.find((each) => !isDeepStrictEqual(search[each], result.search[each]))
    const difference = key ?? (result.shard.count === shard.count ? undefined : 'number of shards')
    if (difference !== undefined) {
      throw new SearchFileError(`${first.path} and ${path} differ in their ${difference}`)
    }
    const { index } = result.shard
    const other = seen.get(index)
    if (other) throw new SearchFileError(`${other} and ${path} are both shard ${index}`)
    seen.set(index, path)
  }
  for (let index = 1; index <= shard.count; index++) {
    if (!seen.has(index)) throw new SearchFileError(`shard ${index}/${shard.count} is missing`)
  }
  const results = shards.map(({ result }) => result).sort((a, b) => a.shard.index - b.shard.index)
  return results as [SearchResult, ...SearchResult[]]
}

/** The smallest finding of each symptom, with the runs of all shards. */
function mergeFindings(
  shards: readonly SearchResult[],
  symptoms: SearchResult['symptoms'],
): Finding[] {
  // A result of version 1 has only its smallest.
  const all = shards.flatMap(({ findings, smallest }) =>
    findings.length > 0 ? findings : (smallest ?? []),
  )
  const merged = new Map<string, Finding>()
  for (const finding of all.sort(bySize)) {
    const best = merged.get(finding.symptom) ?? finding
    const firstRun = Math.min(best.firstRun, finding.firstRun)
    merged.set(finding.symptom, { ...best, firstRun, runs: symptoms[finding.symptom] ?? 1 })
  }
  return [...merged.values()]
}

/** A shard's files may be on another machine, but its plans are enough to make them again. */
async function rebuild(
  { target, params, runtime }: SearchResult['search'],
  findings: Finding[],
  destination: Destination,
): Promise<Pick<SearchResult, 'findings' | 'notes'>> {
  const wanted = (destination.out ?? destination.save) !== undefined
  if (findings.length === 0 || target === null || !wanted) return { findings, notes: [] }
  try {
    const subject = { ...(await findScenario(target)), params, runtime }
    const again = await recordAll(subject, findings, destination)
    const same = again.every(({ traceDigest }, at) => traceDigest === findings[at]?.traceDigest)
    const note = 'a failure went differently here: is the code the same as in its shard?'
    return { findings: again, notes: same || !isSimulated(runtime) ? [] : [note] }
  } catch (error) {
    if (!(error instanceof ScenarioLoadError)) throw error
    return { findings, notes: [`the failures' paths are their shards': ${error.message}`] }
  }
}

async function merge(
  shards: [SearchResult, ...SearchResult[]],
  destination: Destination,
): Promise<SearchResult> {
  const sum = (of: (shard: SearchResult) => number): number =>
    shards.reduce((total, shard) => total + of(shard), 0)
  const evidence = {
    runs: sum(({ runs }) => runs),
    failures: sum(({ failures }) => failures),
    inconclusive: sum(({ inconclusive }) => inconclusive),
    errors: sum(({ errors }) => errors),
    unrepeatable: sum(({ unrepeatable }) => unrepeatable),
    stopped: STOPS.find((stop) => shards.some(({ stopped }) => stopped === stop)) ?? 'complete',
    coverage: mergeCoverage(shards.map(({ coverage }) => coverage)),
  }
  const names = new Set(shards.flatMap((shard) => Object.keys(shard.symptoms)))
  const symptoms = Object.fromEntries(
    [...names].map((name) => [name, sum((shard) => shard.symptoms[name] ?? 0)]),
  )
  const [first] = shards
  const { findings, notes } = await rebuild(
    first.search,
    mergeFindings(shards, symptoms),
    destination,
  )
  // Shards run side by side, so the search takes as long as the slowest.
  const seconds = Math.max(...shards.map((shard) => shard.seconds))
  const result: SearchResult = {
    ...first,
    ...evidence,
    ...judgeSearch(evidence, first.search.strategy),
    version: RESULT_VERSION,
    runsPerSecond: perSecond(evidence.runs, seconds),
    smallest: findings[0] ?? null,
    findings,
    symptoms,
    failed: shards
      .flatMap(({ failed }) => failed)
      .sort(byLength)
      .slice(0, LISTED_MAX),
    notes: [
      ...notes,
      ...shards.flatMap((each) => each.notes.map((note) => `shard ${each.shard.index}: ${note}`)),
    ],
    seconds,
    shard: { index: 1, count: 1 },
  }
  return writeResult(result, destination.out)
}

/**
 * Adds up the shards of one search. Each path is a shard's `result.json`, or the folder of it. The
 * count of `behaviours` is the first shard's, as each shard learns for itself.
 *
 * @example
 * ```ts
 * import { mergeShards } from 'turncoat/explore'
 *
 * const { verdict } = await mergeShards(['shard-1', 'shard-2'], { out: 'results' })
 * ```
 */
export async function mergeShards(
  paths: readonly string[],
  destination: Destination = {},
): Promise<SearchResult> {
  checkKeys('the options of mergeShards()', destination, ['out', 'save'])
  const shards = readShards(paths)
  return withOutFolder(destination.out, {}, () => merge(shards, destination))
}
