import { statSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { findScenario, ScenarioLoadError } from '../scenario/load/load.js'
import { record, type Destination } from './findings.js'
import { readJsonFile, SearchFileError, writeJsonFile } from './json-file.js'
import { perSecond, resultSchema, verdictOf, type SearchResult } from './result.js'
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

/** A shard's files may be on another machine, but its plan is enough to make them again. */
async function rebuild(
  { search, smallest }: Pick<SearchResult, 'search' | 'smallest'>,
  destination: Destination,
): Promise<Pick<SearchResult, 'smallest' | 'notes'>> {
  const { target, params, runtime } = search
  const wanted = (destination.out ?? destination.save) !== undefined
  if (!smallest || target === null || !wanted) return { smallest, notes: [] }
  try {
    const subject = { ...(await findScenario(target)), params, runtime }
    const again = await record(subject, smallest, destination)
    const same = again.traceDigest === smallest.traceDigest
    const note = 'the smallest failure went differently here: is the code the same as in its shard?'
    return { smallest: again, notes: same ? [] : [note] }
  } catch (error) {
    if (!(error instanceof ScenarioLoadError)) throw error
    return { smallest, notes: [`the smallest failure's paths are its shard's: ${error.message}`] }
  }
}

/** Adds up the shards of one search. Each path is a shard's `result.json`, or the folder of it. */
export async function mergeShards(
  paths: readonly string[],
  destination: Destination = {},
): Promise<SearchResult> {
  const shards = readShards(paths)
  const sum = (of: (shard: SearchResult) => number): number =>
    shards.reduce((total, shard) => total + of(shard), 0)
  const counts = {
    runs: sum(({ runs }) => runs),
    failures: sum(({ failures }) => failures),
    inconclusive: sum(({ inconclusive }) => inconclusive),
    errors: sum(({ errors }) => errors),
    stopped: STOPS.find((stop) => shards.some(({ stopped }) => stopped === stop)) ?? 'complete',
  }
  const checks = new Set(shards.flatMap(({ symptoms }) => Object.keys(symptoms)))
  const [best = null] = shards.flatMap(({ smallest }) => smallest ?? []).sort(bySize)
  const { smallest, notes } = await rebuild({ ...shards[0], smallest: best }, destination)
  // Shards run side by side, so the search takes as long as the slowest.
  const seconds = Math.max(...shards.map((shard) => shard.seconds))
  const result: SearchResult = {
    ...shards[0],
    ...counts,
    verdict: verdictOf(counts),
    runsPerSecond: perSecond(counts.runs, seconds),
    smallest,
    symptoms: Object.fromEntries(
      [...checks].map((check) => [check, sum(({ symptoms }) => symptoms[check] ?? 0)]),
    ),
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
  if (destination.out !== undefined) writeJsonFile(join(destination.out, 'result.json'), result)
  return result
}
