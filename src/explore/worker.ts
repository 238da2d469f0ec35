import module from 'node:module'
import type { ScenarioSource } from '../scenario/load/load.js'
import type { Job, Outcome } from './job.js'
import type { Subject } from './subject.js'

export interface Task extends Pick<Subject, 'params' | 'runtime'> {
  readonly source: ScenarioSource
  readonly jobs: readonly Job[]
  readonly stopAtFirst: boolean
}

// Every thread compiles the same code. From Node 22 on, they can share the result.
;(module as { enableCompileCache?: () => unknown }).enableCompileCache?.()
const { runJobs } = await import('./job.js')
const { loadScenario } = await import('../scenario/load/load.js')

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
