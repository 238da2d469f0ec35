// The ways of drawing a whole plan. Some start afresh, and some build on a plan that was kept.
import type { Random } from '../../engine/random.js'
import { faultyIn, nodesIn } from '../plans/fault-plan.js'
import { drawTimedFaults } from '../strategies/seeds.js'
import type { Archive } from './archive.js'
import { Draft } from './draft.js'
import type { Survey } from './survey.js'
import { anyMove, cutStep, drawSides, favourOne, isolate, lie, muteType } from './moves.js'
import { restart, splitRound } from './moves.js'

interface DrawContext {
  readonly survey: Survey
  readonly archive: Archive
  readonly random: Random
  /** The seed for a run that starts afresh. */
  readonly seed: number
}

export interface Way {
  readonly name: string
  /** Its share of the runs while all ways have the same reward. */
  readonly share: number
  suits?(survey: Survey): boolean
  draw(context: DrawContext): Draft
}

/** A plan that grows past this many faults loses some, as each costs time and hides others. */
const FAULTS_MAX = 16

function repeat(times: number, act: () => void): void {
  for (let done = 0; done < times; done++) act()
}

/** A plan with no faults, to be aimed at the undisturbed run or at one that has gone further. */
function afresh({ survey, archive, random, seed }: DrawContext, undisturbedShare: number): Draft {
  const plain = random.float() < undisturbedShare
  const { timeline, plan: kept } = plain
    ? { ...survey.undisturbed, plan: survey.emptyPlan }
    : archive.pick(random)
  // Who leads may follow from the seed, and then the timeline holds only under its own.
  const plan = { ...survey.emptyPlan, seed: random.int(2) === 0 ? seed : kept.seed }
  const focusMs =
    timeline.steps[random.int(Math.max(1, Math.min(8, timeline.steps.length)))]?.timeMs ?? 0
  return new Draft(survey, { plan, timeline, focusMs }, random)
}

function timed(context: DrawContext): Draft {
  const draft = afresh(context, 1)
  const { moments, lengthMs } = draft.timeline
  const busyMs = Math.max(
    10,
    Math.ceil(draft.chance(0.5) ? lengthMs : (moments.at(-1)?.timeMs ?? 0)),
  )
  draft.plan = { ...draft.plan, seed: context.seed }
  draft.add(...drawTimedFaults(draft.survey.kinds, busyMs, draft.draw))
  return draft
}

/** Cuts some of the first steps, each in a way of its own. */
function steps(context: DrawContext): Draft {
  const draft = afresh(context, 0.4)
  const { random } = draft
  const first = draft.timeline.steps.slice(0, 3 + random.int(10))
  const share = random.pick([0.25, 0.4, 0.6])
  const favoured = draft.chance(0.6) ? first[random.int(Math.max(1, first.length))] : undefined
  for (const step of first) {
    if (step === favoured) favourOne(draft, step)
    else if (step.timeMs <= (favoured?.timeMs ?? Infinity) && draft.chance(share))
      cutStep(draft, step)
  }
  if (draft.chance(0.3)) muteType(draft)
  if (draft.plan.faults.length === 0 || draft.chance(0.3)) anyMove(draft)
  return draft
}

function events(context: DrawContext): Draft {
  const draft = afresh(context, 0.7)
  repeat(1 + draft.random.int(4), () => (draft.chance(0.5) ? restart : isolate)(draft))
  if (draft.plan.faults.length === 0 || draft.chance(0.3)) anyMove(draft)
  return draft
}

/** Twins on two sides of a partition that ends, so that the run goes on to decide something. */
function twins(context: DrawContext): Draft {
  const draft = afresh(context, 0.7)
  const { random, survey } = draft
  const { suspects, faultyMax, members } = survey
  const first =
    survey.undisturbed.timeline.steps[0]?.senders.filter((node) => suspects.includes(node)) ?? []
  // Whoever speaks first is likely to lead.
  const preferred = draft.chance(0.7) ? random.sample(first, 1) : []
  const chosen = [...new Set([...preferred, ...random.sample(suspects, faultyMax)])].slice(
    0,
    faultyMax,
  )
  draft.plan = { ...draft.plan, twins: chosen }
  if (survey.protocol.withLeaders && draft.chance(0.7)) {
    const turn = (): string => random.pick(draft.chance(0.5) ? chosen : members)
    draft.plan = {
      ...draft.plan,
      leaders: draft.chance(0.6) ? chosen : Array.from({ length: 11 }, turn),
    }
  }
  if (draft.chance(0.3)) {
    const rounds = new Map(draft.timeline.steps.map((step) => [String(step.position), step]))
    for (const step of [...rounds.values()].slice(0, 1 + random.int(7))) splitRound(draft, step)
  }
  if (draft.plan.faults.length === 0 && draft.allows('partition') && draft.chance(0.75)) {
    const endMs = draft.chance(0.6) ? draft.longFaultMs : draft.lengthMs()
    draft.add({ kind: 'partition', groups: drawSides(draft), oneWay: false, startMs: 0, endMs })
  }
  return draft
}

function lies(context: DrawContext): Draft {
  const draft = afresh(context, 0.5)
  repeat(1 + draft.random.int(3), () => lie(draft))
  if (draft.plan.faults.length === 0 || draft.chance(0.4)) anyMove(draft)
  return draft
}

function dropFault(draft: Draft): void {
  const { faults } = draft.plan
  if (faults.length > 0)
    draft.plan = { ...draft.plan, faults: faults.toSpliced(draft.random.int(faults.length), 1) }
}

/** Keeps a plan's seed, so that its run repeats up to the first thing that is new. */
function change({ survey, archive, random, seed }: DrawContext): Draft {
  const draft = new Draft(survey, archive.pick(random), random)
  if (draft.chance(0.2)) dropFault(draft)
  if (draft.chance(0.05)) draft.plan = { ...draft.plan, seed }
  while (draft.plan.faults.length >= FAULTS_MAX) dropFault(draft)
  repeat(random.pick([1, 1, 1, 2, 2, 3]), () => anyMove(draft))
  return draft
}

function combine({ survey, archive, random }: DrawContext): Draft {
  const draft = new Draft(survey, archive.pick(random), random)
  const before = draft.plan
  for (const fault of archive.pick(random).plan.faults) {
    const faulty = faultyIn({ ...draft.plan, faults: [...draft.plan.faults, fault] })
    const fits =
      faulty.length <= survey.faultyMax &&
      nodesIn(fault).every((node) => draft.nodes.includes(node))
    if (fits && draft.chance(0.5)) draft.add(fault)
  }
  if (draft.plan.faults.length === before.faults.length) anyMove(draft)
  while (draft.plan.faults.length > FAULTS_MAX) dropFault(draft)
  return draft
}

const mayBeFaulty = ({ faultyMax }: Survey): boolean => faultyMax > 0

/** The first runs go through those that start afresh, in this order. */
export const FRESH_WAYS: readonly Way[] = [
  { name: 'twins', share: 2, draw: twins, suits: mayBeFaulty },
  { name: 'lies', share: 2, draw: lies, suits: (survey) => mayBeFaulty(survey) && !survey.opaque },
  { name: 'timed faults', share: 1.5, draw: timed },
  { name: 'faults by round and type', share: 3, draw: steps, suits: ({ opaque }) => !opaque },
  { name: 'faults by event', share: 1.5, draw: events },
]

export const BUILDING_WAYS: readonly Way[] = [
  { name: 'changing a kept plan', share: 12, draw: change },
  { name: 'combining two kept plans', share: 1.5, draw: combine },
]
