import { loadScenario, type ScenarioSource } from '../scenario/load/load.js'
import { runJobs, type Job, type Outcome } from './job.js'
import type { Subject } from './subject.js'

export interface Task extends Pick<Subject, 'params' | 'runtime'> {
  readonly source: ScenarioSource
  readonly jobs: readonly Job[]
  readonly stopAtFirst: boolean
}

// A thread serves one search. It holds its next task while it works, and runs one at a time.
let subject: Subject | undefined
let working: Promise<unknown> = Promise.resolve()

export function work({ jobs, stopAtFirst, ...given }: Task): Promise<Outcome[]> {
  const done = working.then(async () => {
    subject ??= { ...given, scenario: await loadScenario(given.source) }
    return runJobs(subject, jobs, stopAtFirst)
  })
  working = done.catch(() => undefined)
  return done
}
