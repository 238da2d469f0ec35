import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import type { Protocol } from '../../engine/protocol.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import { expandInstances } from '../../scenario/schema/instances.js'
import { FAULT_KINDS, isSimulated, type FaultKind } from '../choices.js'
import type { FaultPlan, PlannedFault } from '../plans/fault-plan.js'
import { roundFieldsIn, sampleMessages } from '../strategies/find-rounds.js'
import { USUAL_KINDS } from '../strategies/seeds.js'
import {
  membersOf,
  trial,
  TRIAL_SEED,
  WINDOW,
  type StrategyOptions,
} from '../strategies/strategy.js'
import { sufferable } from '../strategies/sufferable.js'
import { baseSetup, type Subject } from '../subject.js'
import { Recorder, type Recording } from './recorder.js'

/** What a search knows of its scenario before the first run. */
export interface Survey {
  readonly protocol: Protocol
  /** The scenario's instances, and those of them that are the first copy of a member. */
  readonly nodes: readonly string[]
  readonly members: readonly string[]
  /** The members that may be faulty, and how many of them in one run. */
  readonly suspects: readonly string[]
  readonly faultyMax: number
  readonly kinds: readonly FaultKind[]
  /** Whether some traffic is streams or packets, of which a fault cannot pick single messages. */
  readonly opaque: boolean
  /** How long a fault may last. */
  readonly windowMs: number
  /** How long one must last to outlast a few timeouts. A longer one mostly just costs more. */
  readonly longFaultMs: number
  /** The plan with no faults, what it showed, and whether it failed. */
  readonly emptyPlan: FaultPlan
  readonly undisturbed: Recording
  readonly failsUndisturbed: boolean
  /** What is left out, and how to ask for it. */
  readonly untried: readonly string[]
}

// Turncoat's network never duplicates, and its disk keeps a `sync()` whole. A protocol may rely on that.
const AUTO_KINDS: readonly FaultKind[] = [...USUAL_KINDS, 'power-cut', 'pause', 'clock']
const PROBE_MS = 30_000
/** A fault must be able to outlast this many of the protocol's timeouts. */
const TIMEOUTS_IN_A_WINDOW = 5
const LONG_MIN_MS = 1000

function toleratedBy({ tolerates, name }: Protocol, members: number): number | undefined {
  if (tolerates === undefined) return undefined
  const count = typeof tolerates === 'function' ? tolerates(members) : tolerates
  if (count >= 0) return Math.floor(count)
  throw new ConfigError(`"tolerates" of the protocol "${name}" must give a number of members`)
}

/** Who may be faulty, and how many at once: `asked`, or else what the scenario or protocol declares. */
function suspectsOf(
  setup: ScenarioSetup,
  asked: number | undefined,
): Pick<Survey, 'suspects' | 'faultyMax'> {
  const cast = membersOf(setup)
  const marked = cast.filter(({ corrupt }) => corrupt)
  const suspects = (marked.length >= Math.max(1, asked ?? 0) ? marked : cast).map(
    ({ member }) => member,
  )
  // The scenario's own twins have used up the allowance, and its faults may name them.
  if (cast.some(({ twinned }) => twinned)) return { suspects, faultyMax: 0 }
  const tolerated = toleratedBy(setup.protocol, cast.length)
  const declared = marked.length > 0 ? Math.min(marked.length, tolerated ?? Infinity) : tolerated
  const faultyMax = asked ?? declared ?? (setup.protocol.withLeaders ? 1 : 0)
  return { suspects, faultyMax: Math.min(faultyMax, suspects.length) }
}

async function recordTrial(
  subject: Subject,
  plan: FaultPlan,
  patienceMs?: number,
): Promise<{ recording: Recording; failed: boolean }> {
  let recorder: Recorder | undefined
  const { verdict, end, metrics } = await trial(subject, plan, {
    patienceMs,
    onEvent: (event) => recorder?.add(event),
    onOpen: (run) => (recorder = new Recorder(run, plan.roundFields, subject)),
  })
  const recording = (recorder as Recorder).finish(end, metrics.durationMs ?? 0)
  return { recording, failed: verdict === 'fail' }
}

/** How long the protocol takes to react when the member that speaks first is cut off. 0 if it never does. */
async function measureTimeout(
  subject: Subject,
  emptyPlan: FaultPlan,
  member: string,
  { timeline }: Recording,
): Promise<number> {
  const groups = [[timeline.steps[0]?.senders[0] ?? member]]
  const cut: PlannedFault = {
    kind: 'partition',
    groups,
    oneWay: false,
    startMs: 0,
    endMs: PROBE_MS,
  }
  const { recording } = await recordTrial(subject, { ...emptyPlan, faults: [cut] }, 0)
  const usual = new Set(timeline.steps.map(({ type, position }) => `${type} ${String(position)}`))
  const reaction = recording.timeline.steps.find(
    ({ type, position }) => !usual.has(`${type} ${String(position)}`),
  )
  return reaction && reaction.timeMs < PROBE_MS ? reaction.timeMs : 0
}

/** Watches a few runs, to learn the scenario's messages, rounds and pace. */
export async function surveyScenario(subject: Subject, options: StrategyOptions): Promise<Survey> {
  const setup = await baseSetup(subject, TRIAL_SEED)
  const { protocol } = setup
  const { kinds, opaque, spared } = await sufferable(subject, options.faults, AUTO_KINDS)
  const members = membersOf(setup).map(({ name }) => name)
  const cast = suspectsOf(setup, options.faulty)
  const askedMs = toMs(options.window ?? WINDOW)
  const roundFields = roundFieldsIn(
    setup,
    protocol.roundOf ? [] : await sampleMessages(subject, setup, askedMs),
  )
  const emptyPlan: FaultPlan = {
    strategy: 'auto',
    seed: options.seed ?? TRIAL_SEED,
    ...(roundFields?.length && { roundFields }),
    faults: [],
  }
  const { recording: undisturbed, failed } = await recordTrial(subject, emptyPlan)
  const fits = options.window === undefined && isSimulated(subject.runtime) && !opaque
  const timeoutMs = fits
    ? await measureTimeout(subject, emptyPlan, members[0] as string, undisturbed)
    : 0
  const outlastingMs = Math.round(TIMEOUTS_IN_A_WINDOW * timeoutMs)
  const left = FAULT_KINDS.filter((kind) => !kinds.includes(kind) && !spared.includes(kind))
  const honest = cast.faultyMax === 0 && !membersOf(setup).some(({ twinned }) => twinned)
  return {
    protocol,
    nodes: expandInstances(setup, {}, {}).map(({ name }) => name),
    members,
    ...cast,
    kinds,
    opaque,
    windowMs: Math.max(askedMs, outlastingMs),
    longFaultMs: timeoutMs > 0 ? Math.max(LONG_MIN_MS, outlastingMs) : askedMs,
    emptyPlan,
    undisturbed,
    failsUndisturbed: failed,
    untried: [
      ...(honest
        ? [`${opaque ? '' : 'lies and '}twins: give --faulty 1 if a member may be faulty`]
        : []),
      ...(left.length > 0 ? [`${left.join(', ')}: add to --faults`] : []),
    ],
  }
}
