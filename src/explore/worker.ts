import { loadScenario, type ScenarioSource } from '../scenario/load/load.js'
import { runBatch, type Batch, type BatchOutcome } from './batch.js'
import { openSearch, type Search } from './search.js'
import type { StrategyOptions } from './strategies/strategy.js'
import type { Subject } from './subject.js'

export interface Task extends Pick<Subject, 'params' | 'runtime'> {
  readonly source: ScenarioSource
  readonly options: StrategyOptions
  readonly batch: Batch
}

// A thread serves one search, and opens it for its first task.
let search: Search | undefined

export async function work({ options, batch, ...subject }: Task): Promise<BatchOutcome> {
  search ??= await openSearch({ ...subject, scenario: await loadScenario(subject.source) }, options)
  return runBatch(search, batch)
}
