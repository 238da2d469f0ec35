import { dirname, join } from 'node:path'
import { writeReport } from '../report/write-report.js'
import type { Mishap } from './batch.js'
import { planCommand, writePlanFile } from './plans/plan-file.js'
import type { SearchResult, Smallest } from './result.js'
import type { Search } from './search.js'
import { shrink } from './shrink.js'
import { runUnder, type Subject } from './subject.js'
import { bySize } from './tally.js'

/** Where a search keeps what it finds. */
export interface Destination {
  /**
   * The folder for `result.json`, the smallest failure's `trace.pb.gz`, `report.html` and
   * `smallest.plan.json`, and other failures' plans in `failures/`. Default: no files.
   */
  readonly out?: string
  /** Where the smallest failure's plan goes instead, to be kept as a regression test. */
  readonly save?: string
}

/** Plans shrink to different ends, so several are tried. */
const SHRUNK_MAX = 3

/** Saves a failure's plan, and runs it once more for its trace and report. */
export async function record(
  subject: Subject,
  { run, symptom, plan }: Pick<Smallest, 'run' | 'symptom' | 'plan'>,
  { out, save = out && join(out, 'smallest.plan.json') }: Destination,
): Promise<Smallest> {
  const planFile = save === undefined ? null : writePlanFile(save, subject, plan)
  const repeat = planFile && planCommand(planFile)
  const result = await runUnder(subject, plan, { out, repeat: repeat ?? undefined })
  const { trace, traceDigest, seed, reason } = result
  if (trace !== null) await writeReport(trace, join(dirname(trace), 'report.html'))
  const size = { faults: plan.faults.length, events: result.metrics.events ?? 0 }
  return { ...size, trace, traceDigest, run, seed, symptom, reason, planFile, repeat, plan }
}

/** Lists failures, checks that each repeats, and shrinks the smallest. */
export async function examine(
  search: Search,
  failures: readonly Mishap[],
  destination: Destination,
): Promise<Pick<SearchResult, 'smallest' | 'failed' | 'notes'>> {
  const { subject } = search
  const { out } = destination
  const failed: SearchResult['failed'] = []
  const shrunk: Smallest[] = []
  const unsteady: number[] = []
  for (const { run, seed, faults, events, symptom = '', reason, traceDigest } of failures) {
    const found = await search.planAt(run)
    const path = out && join(out, 'failures', `run-${run}.plan.json`)
    const planFile = path === undefined ? null : writePlanFile(path, subject, found)
    failed.push({ run, seed, faults, events, symptom, reason, traceDigest, planFile })
    if ((await runUnder(subject, found)).traceDigest !== traceDigest) unsteady.push(run)
    if (shrunk.length >= SHRUNK_MAX) continue
    const plan = await shrink(subject, found, symptom)
    shrunk.push(await record(subject, { run, symptom, plan }, {}))
  }
  const [best] = shrunk.sort(bySize)
  const warning =
    `run ${unsteady.join(', ')} went differently when repeated: the code under test keeps ` +
    'state between runs, or reads something that the simulation does not control'
  return {
    smallest: best ? await record(subject, best, destination) : null,
    failed,
    notes: unsteady.length > 0 ? [warning] : [],
  }
}
