import type { RunResult, Verdict } from '../trace/types.js'
import { Recorder, type Recording } from './auto/recorder.js'
import { isSimulated } from './choices.js'
import { ReachMeter, type Reached } from './coverage.js'
import { faultyIn, twinsOf, type FaultPlan, type PlannedFault } from './plans/fault-plan.js'
import { SCRIPT_STOPPED } from './plans/planned-script.js'
import { runUnder, type Subject, type Tried } from './subject.js'

/** One run of a search, as a worker is handed it. */
export interface Job {
  /** Its number in the search, from 0. */
  readonly run: number
  readonly plan: FaultPlan
  /** Present if the search is guided by what its runs do. */
  readonly guide?: {
    /** How the plan was drawn. */
    readonly way: string
    /** How long after its faults a run may take before it looks stalled. */
    readonly patienceMs: number | undefined
    /** Whether a stall has been followed to its deadline already, so that others need not be. */
    readonly stallKnown: boolean
  }
}

export interface Outcome extends Pick<RunResult, 'reason' | 'end'> {
  readonly verdict: Verdict
  readonly symptom: string | undefined
  readonly events: number
  readonly reached: Reached
  /** Whether it was repeated, and went differently. */
  readonly unrepeatable: boolean
  /** The places in the plan of the faults that did nothing. */
  readonly idle: readonly number[]
  readonly recording?: Recording
}

/** One simulated run in this many is repeated, to see that it goes the same way. */
const REPEATED_ONE_IN = 100
/** How often a failure on a real network is run again before it is doubted. */
const CONFIRMATIONS_MAX = 3

const isSampled = ({ run }: Job): boolean => run % REPEATED_ONE_IN === 0

interface Watched extends Tried {
  readonly meter: ReachMeter
  readonly recorder: Recorder | undefined
}

async function watch(
  subject: Subject,
  job: Job,
  patienceMs: number | undefined,
  signal?: AbortSignal,
): Promise<Watched> {
  const meter = new ReachMeter()
  let recorder: Recorder | undefined
  const tried = await runUnder(subject, job.plan, {
    patienceMs,
    signal,
    digests: isSampled(job),
    onEvent(event) {
      meter.add(event)
      recorder?.add(event)
    },
    onOpen: job.guide && ((run) => (recorder = new Recorder(run, job.plan.roundFields, subject))),
  })
  return { meter, recorder, ...tried }
}

function judge(
  { result, symptom, gaveUp, timed, unchecked }: Tried,
  plan: FaultPlan,
): Pick<Outcome, 'verdict' | 'reason'> {
  const { verdict, reason, end, checks, metrics } = result
  const open = (why: string): Pick<Outcome, 'verdict' | 'reason'> => ({
    verdict: 'inconclusive',
    reason: why,
  })
  if (gaveUp && timed) return open('it stalled like a run that has failed, and was given up')
  if (verdict === 'error' && reason.startsWith(SCRIPT_STOPPED)) return open(reason)
  if (verdict === 'fail' && symptom === undefined) return open(`a faulty member threw: ${reason}`)
  if (metrics.unawaitedFailures && (verdict === 'pass' || verdict === 'inconclusive')) {
    return open('a call or wait failed under the planned faults, and the script never awaited it')
  }
  if (verdict === 'pass' && unchecked) {
    return open(
      'none of the checks applies, as each is expected to break or is on timing beside twins',
    )
  }
  const idle = plan.faults.length > 0 && metrics.plannedFaultsFired === 0
  if (verdict === 'pass' && idle && !plan.twins) return open('none of its faults fired')
  // Beside faulty members a run owes no end, and what it did decide is evidence enough.
  const unended =
    plan.strategy === 'auto' && faultyIn(plan).length > 0 && (end === 'deadline' || end === 'stuck')
  const judged = checks.length > 0 && checks.every(({ inconclusive }) => !inconclusive)
  return verdict === 'inconclusive' && unended && judged && (!idle || twinsOf(plan).length > 0)
    ? { verdict: 'pass', reason }
    : { verdict, reason }
}

async function failsAgain(
  subject: Subject,
  { plan }: Job,
  symptom: string,
  signal?: AbortSignal,
): Promise<boolean> {
  for (let attempt = 0; attempt < CONFIRMATIONS_MAX && !signal?.aborted; attempt++) {
    if ((await runUnder(subject, plan, { signal })).symptom === symptom) return true
  }
  return false
}

/** What may end a run on a real network early. A simulated one is over in a moment anyway. */
export interface Limits {
  readonly interrupt?: AbortSignal
  /** Also aborts when the budget is spent. A failure that has been seen is repeated all the same. */
  readonly expiry?: AbortSignal
}

/** Undefined if the run was ended early, and so says nothing of the scenario. */
async function runJob(
  subject: Subject,
  job: Job,
  { interrupt, expiry: signal }: Limits = {},
): Promise<Outcome | undefined> {
  const { plan, guide } = job
  const simulated = isSimulated(subject.runtime)
  let patienceMs = guide?.patienceMs
  let watched = await watch(subject, job, patienceMs, signal)
  if (watched.gaveUp && watched.timed && !guide?.stallKnown) {
    patienceMs = undefined
    watched = await watch(subject, job, patienceMs, signal)
  }
  const { result, meter, recorder } = watched
  if (signal?.aborted && result.verdict === 'error') return undefined
  const { end, traceDigest, metrics } = result
  let { verdict, reason } = judge(watched, plan)
  const fired = meter.fired(plan)
  let unrepeatable = false
  if (simulated && isSampled(job)) {
    unrepeatable =
      (await runUnder(subject, plan, { patienceMs })).result.traceDigest !== traceDigest
  } else if (!simulated && verdict === 'fail') {
    unrepeatable = !(await failsAgain(subject, job, watched.symptom ?? '', interrupt))
    if (unrepeatable) {
      verdict = 'inconclusive'
      reason = `it failed once, and not in ${CONFIRMATIONS_MAX} repeats: ${reason}`
    }
  }
  return {
    verdict,
    reason,
    end,
    unrepeatable,
    symptom: verdict === 'fail' ? watched.symptom : undefined,
    events: metrics.events ?? 0,
    reached: { ...(guide && { ways: [guide.way] }), ...meter.reached(plan, result, fired) },
    idle: [...plan.faults.keys()].filter((at) => !fired.includes(plan.faults[at] as PlannedFault)),
    recording: recorder?.finish(end, metrics.durationMs ?? 0),
  }
}

/** Runs jobs in turn. With `stopAtFirst`, those after a failure get no outcome. */
export async function runJobs(
  subject: Subject,
  jobs: readonly Job[],
  stopAtFirst: boolean,
  limits?: Limits,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = []
  for (const job of jobs) {
    const outcome = await runJob(subject, job, limits)
    if (outcome) outcomes.push(outcome)
    if (!outcome || (stopAtFirst && outcome.verdict === 'fail')) break
  }
  return outcomes
}
