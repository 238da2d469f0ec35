import { dirname, join } from 'node:path'
import { writeReport } from '../report/write-report.js'
import { STATUS_NODES_MAX, type Run } from '../runtime/runner/run.js'
import { isSimulated } from './choices.js'
import type { FaultPlan } from './plans/fault-plan.js'
import { planCommand, writePlanFile } from './plans/plan-file.js'
import type { Finding, SearchResult } from './result.js'
import { shrink } from './shrink.js'
import { runUnder, type Subject, type Tried } from './subject.js'
import { bySize, type Failures, type Mishap, type Tally } from './tally.js'

/** Where a search keeps what it finds. */
export interface Destination {
  /**
   * The folder for `result.json`, `search.html`, the smallest failure's `trace.pb.gz`, `report.html`
   * and `smallest.plan.json`, and the other failures in `failures/`. Default: no files.
   */
  readonly out?: string
  /** Where the smallest failure's plan goes instead, to be kept as a regression test. */
  readonly save?: string
}

/** How often a shrunk plan is run on a real network, to say how often it fails. */
const REPEATS = 5

/** Asks each node for its status as the run ends, and adds a line on it to `lines`. */
function askStatuses(run: Run, lines: string[]): void {
  run.onEnd(() => {
    if (!run.launched) return
    run.plan.vocabulary.nodes.slice(0, STATUS_NODES_MAX).forEach((node, at) => {
      const lineOf = run.statusLine(node)
      const describe = (status?: unknown): void => void (lines[at] = lineOf(status))
      describe()
      run.fleet.send(node, { type: 'status' }).then(describe, () => undefined)
    })
  })
}

type Unrecorded = Pick<Finding, 'run' | 'symptom' | 'plan' | 'runs' | 'firstRun' | 'repeats'>

/** Saves a failure's plan, and runs it once more for its trace and report. */
async function record(
  subject: Subject,
  found: Unrecorded,
  destination: Destination,
): Promise<Finding> {
  const { out, save = out && join(out, 'smallest.plan.json') } = destination
  const { run, symptom, plan, runs, firstRun, repeats } = found
  const planFile = save === undefined ? null : writePlanFile(save, subject, plan)
  const repeat = planFile && planCommand(planFile)
  const status: string[] = []
  let tried: Tried
  let attempts = isSimulated(subject.runtime) ? 1 : REPEATS
  do {
    const onOpen = (opened: Run): void => askStatuses(opened, status)
    tried = await runUnder(subject, plan, { out, repeat: repeat ?? undefined, onOpen })
  } while (tried.symptom !== symptom && --attempts > 0)
  const { trace, traceDigest, seed, reason, metrics, end } = tried.result
  const report = trace && join(dirname(trace), 'report.html')
  if (trace && report) await writeReport(trace, report)
  return {
    ...{ run, seed, symptom, reason, runs, firstRun, repeats },
    ...{ faults: plan.faults.length, events: metrics.events ?? 0, traceDigest },
    ...{ trace, report, planFile, repeat, plan },
    status: end === 'broken' || end === 'engine-error' ? [] : status,
  }
}

/** Gives each finding its files: the first in `out` itself, and each other in a folder of its own. */
export async function recordAll(
  subject: Subject,
  found: readonly Unrecorded[],
  destination: Destination,
): Promise<Finding[]> {
  const findings: Finding[] = []
  for (const [at, each] of found.entries()) {
    const out = destination.out && join(destination.out, 'failures', `smallest-${at + 1}`)
    findings.push(await record(subject, each, at === 0 ? destination : { out }))
  }
  return findings
}

type Shrunk = Unrecorded & Pick<Finding, 'faults' | 'events'>

async function shrinkSimulated(
  subject: Subject,
  { runs, firstRun, shortest }: Failures,
): Promise<Shrunk> {
  const shrunk: Shrunk[] = []
  for (const { run, symptom, ...found } of shortest) {
    let { events } = found
    const plan = await shrink(found.plan, async (smaller) => {
      // ByzzFuzz makes the scenario's corrupt members honest, which alone may be why a run stalls.
      if (smaller.strategy === 'byzzfuzz' && smaller.faults.length === 0) {
        const asWritten = await runUnder(subject, { ...smaller, strategy: 'seeds' })
        if (asWritten.symptom !== symptom) return false
      }
      const tried = await runUnder(subject, smaller)
      if (tried.symptom === symptom) events = tried.result.metrics.events ?? 0
      return tried.symptom === symptom
    })
    const faults = plan.faults.length
    shrunk.push({ run, symptom, plan, runs, firstRun, events, faults, repeats: null })
  }
  return shrunk.sort(bySize)[0] as Shrunk
}

/** A real run may fail by chance, so a smaller plan must fail twice, and the last is run more. */
async function shrinkReal(
  subject: Subject,
  failures: Failures,
  hasTime: () => boolean,
): Promise<Shrunk> {
  const { runs, firstRun, shortest } = failures
  const { run, symptom, events, plan: found } = shortest[0] as Mishap
  const fails = async (plan: FaultPlan): Promise<boolean> =>
    (await runUnder(subject, plan)).symptom === symptom
  const plan = await shrink(found, async (each) => hasTime() && (await fails(each)) && fails(each))
  const repeats = { runs: 0, failed: 0 }
  do {
    repeats.runs++
    if (await fails(plan)) repeats.failed++
  } while (repeats.runs < (hasTime() ? REPEATS : 2))
  return { run, symptom, plan, runs, firstRun, events, faults: plan.faults.length, repeats }
}

/** Lists the shortest failures, checks that each repeats, and shrinks one of each symptom. */
export async function examine(
  subject: Subject,
  tally: Tally,
  destination: Destination,
  hasTime: () => boolean,
): Promise<Pick<SearchResult, 'findings' | 'failed'> & { unsteady: Mishap[] }> {
  const { out } = destination
  const simulated = isSimulated(subject.runtime)
  const failed: SearchResult['failed'] = []
  const unsteady: Mishap[] = []
  for (const mishap of tally.shortest) {
    const { plan, ...facts } = mishap
    const path = out && join(out, 'failures', `run-${facts.run}.plan.json`)
    const planFile = path === undefined ? null : writePlanFile(path, subject, plan)
    // A search keeps no digests, as a simulated run can be had again. A real one cannot.
    const again = simulated ? await runUnder(subject, plan) : undefined
    const { traceDigest = '', metrics } = again?.result ?? {}
    failed.push({ ...facts, seed: plan.seed, traceDigest, planFile })
    if (again && (again.symptom !== facts.symptom || metrics?.events !== facts.events))
      unsteady.push(mishap)
  }
  const shrunk: Shrunk[] = []
  for (const failures of tally.symptoms.values()) {
    shrunk.push(
      await (simulated
        ? shrinkSimulated(subject, failures)
        : shrinkReal(subject, failures, hasTime)),
    )
  }
  return { findings: await recordAll(subject, shrunk.sort(bySize), destination), failed, unsteady }
}
