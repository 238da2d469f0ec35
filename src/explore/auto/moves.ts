// The single things that can be added to a plan. Each is aimed at what its draft's run did, and adds
// nothing if it finds nothing to aim at.
import { instanceName, memberOf } from '../../engine/members.js'
import { messageIn } from '../../scenario/checks/run-info.js'
import { drawMutation } from '../messages/mutations.js'
import { toRound } from '../messages/rounds.js'
import type { FaultOf, Period } from '../plans/fault-plan.js'
import { drawFault, drawLengthMs, drawShiftMs } from '../strategies/seeds.js'
import { drawIndex } from './archive.js'
import type { Draft } from './draft.js'
import type { Moment, Step } from './recorder.js'

type Aim = Pick<FaultOf<'drop'>, 'type' | 'round' | 'from' | 'to'>

const QUICK_RESTART_MS = 20
/** How many other steps' messages a lie may take its values from. */
const SAMPLED_STEPS = 6

const roundOf = ({ position }: Step): Pick<Aim, 'round'> =>
  position ? { round: toRound(position) } : {}

function receiversOf(draft: Draft, { targets, senders }: Step): string[] {
  const addressed = draft.nodes.filter((node) => targets?.includes(memberOf(node)) ?? true)
  const others = addressed.filter((node) => senders.length > 1 || node !== senders[0])
  return others.length > 0 ? others : draft.nodes
}

/** Loses or delays the messages, whichever the search may do. */
function cut(draft: Draft, aim: Aim, period: Period): void {
  if (draft.survey.opaque) return
  const late = draft.allows('delay') && (!draft.allows('loss') || draft.chance(0.25))
  if (late) draft.add({ kind: 'lag', byMs: draft.lengthMs(), ...aim, ...period })
  else if (draft.allows('loss')) draft.add({ kind: 'drop', ...aim, ...period })
}

/** Keeps one step's messages from some receivers, or those of some senders from everyone. */
export function cutStep(draft: Draft, step = draft.step()): void {
  if (!step) return
  const { nodes, random } = draft
  const receivers = receiversOf(draft, step)
  const senders = step.senders.filter((node) => nodes.includes(node))
  const from = senders.length > 0 ? senders : nodes
  const ends = random.pick([
    () => ({ to: draft.some(receivers) }),
    () => ({ to: draft.some(receivers) }),
    () => ({ to: [random.pick(receivers)] }),
    () => ({ from: draft.some(from) }),
    () => ({ from: draft.some(from), to: draft.some(receivers) }),
    () => ({}),
  ])()
  cut(draft, { type: step.type, ...roundOf(step), ...ends }, draft.through(step.timeMs))
}

/** Lets a step reach one node only, and cuts that node off as soon as it acts on it. */
export function favourOne(draft: Draft, step = draft.step()): void {
  if (!step) return
  const node = draft.random.pick(receiversOf(draft, step))
  const to = draft.nodes.filter((other) => other !== node)
  if (to.length === 0) return
  const period = { startMs: 0, endMs: Math.ceil(step.timeMs) + draft.longFaultMs }
  cut(draft, { type: step.type, ...roundOf(step), to }, period)
  const later = draft.timeline.moments.filter(
    (each) => each.node === node && each.timeMs > step.timeMs,
  )
  const next = (draft.chance(0.7) && later.find(({ event }) => event === 'observe')) || later[0]
  if (next && draft.chance(0.8)) isolate(draft, next, draft.longFaultMs)
}

/** Silences one type of message in every round, such as the one by which nodes catch up. */
export function muteType(draft: Draft): void {
  const { steps } = draft.timeline
  if (steps.length === 0) return
  const type = draft.random.pick([...new Set(steps.map((step) => step.type))])
  const end = draft.random.pick(['from', 'to', undefined, undefined] as const)
  const moment = draft.chance(0.3) ? draft.moment() : undefined
  const period = moment ? draft.from(moment) : draft.through(draft.focusMs)
  cut(draft, { type, ...(end && { [end]: draft.some(draft.nodes) }) }, period)
}

/** Two sides with each pair of twins apart. Mostly one side has two thirds of the members. */
export function drawSides(draft: Draft): string[][] {
  const { random, nodes, plan } = draft
  const twins = plan.twins ?? []
  const copies = twins.map((member) => instanceName(member, random.int(2)))
  const others = nodes.filter((node) => !twins.includes(memberOf(node)))
  const minority = Math.max(1, Math.floor((others.length + twins.length - 1) / 3))
  const size = draft.chance(0.6) ? minority : 1 + random.int(Math.max(1, others.length - 1))
  const side = new Set([...random.sample(others, size), ...copies])
  const sides = [true, false].map((within) => nodes.filter((node) => side.has(node) === within))
  return sides.filter(({ length }) => length > 0)
}

/** Partitions the nodes for all the messages of one round. */
export function splitRound(draft: Draft, step = draft.step()): void {
  if (!step?.position || !draft.allows('partition') || draft.survey.opaque) return
  const { endMs } = draft.through(step.timeMs)
  draft.add({ kind: 'split', rounds: [toRound(step.position)], groups: drawSides(draft), endMs })
}

/** From an event on, cuts off its node: alone, with others, one way, or from some peers only. */
export function isolate(draft: Draft, moment = draft.moment(), forMs?: number): void {
  if (!moment || !draft.allows('partition')) return
  const { node } = moment
  const others = draft.nodes.filter((other) => other !== node)
  if (others.length === 0) return
  const shapes = [
    () => [[node]],
    () => [others.length > 1 ? [node, draft.random.pick(others)] : [node]],
    () => [[node], draft.some(others)],
    () => drawSides(draft),
  ]
  const shape = shapes[forMs === undefined ? drawIndex([4, 1, 1, 2], draft.random) : 0]
  const kind = !draft.survey.opaque && draft.chance(0.15) ? 'hold' : 'partition'
  draft.add({
    kind,
    groups: shape?.() ?? [],
    oneWay: draft.chance(0.2),
    ...draft.from(moment, forMs),
  })
}

function victimsOf(draft: Draft, { node }: Moment): string[] {
  const { nodes } = draft
  const others = nodes.filter((other) => other !== node)
  return [[node], draft.some(nodes), others, nodes][drawIndex([4, 3, 1, 1], draft.random)] ?? []
}

/** At an event, takes one node or several down, often for just long enough to lose their memory. */
export function restart(draft: Draft, moment = draft.moment()): void {
  const kinds = (['crash', 'crash', 'crash', 'power-cut'] as const).filter((kind) =>
    draft.allows(kind),
  )
  if (!moment || kinds.length === 0) return
  const kind = draft.random.pick(kinds)
  const period = draft.from(
    moment,
    draft.chance(0.6) ? 1 + draft.random.int(QUICK_RESTART_MS) : undefined,
  )
  draft.add(...victimsOf(draft, moment).map((node) => ({ kind, node, ...period })))
}

/** Takes a node down in the middle of one of its writes. */
function interruptWrite(draft: Draft): void {
  const moment = draft.moment()
  const kinds = (['crash', 'torn-write'] as const).filter((kind) => draft.allows(kind))
  if (!moment || kinds.length === 0 || draft.survey.opaque) return
  const { node, timeMs } = moment
  // Writes leave no events, but a node makes about one for each thing that it does.
  const actions = draft.timeline.moments.filter(
    (each) => each.node === node && each.timeMs <= timeMs,
  )
  const write = {
    node,
    event: 'write',
    count: 1 + draft.random.int(actions.length),
    timeMs,
  } as const
  const period = draft.from(write, drawLengthMs(draft.random, draft.longFaultMs))
  draft.add({ kind: draft.random.pick(kinds), node, ...period })
}

function pause(draft: Draft): void {
  const moment = draft.moment()
  if (moment && draft.allows('pause'))
    draft.add({ kind: 'pause', node: moment.node, ...draft.from(moment) })
}

function shiftClock(draft: Draft): void {
  const moment = draft.moment()
  if (!moment || !draft.allows('clock')) return
  const period = draft.chance(0.5) ? draft.from(moment) : draft.through(moment.timeMs)
  draft.add({
    kind: 'clock',
    node: draft.random.pick(draft.nodes),
    byMs: drawShiftMs(draft.draw),
    ...period,
  })
}

/** A fault by the clock, from about the focus on. */
function disturb(draft: Draft): void {
  const startMs = Math.floor(draft.focusMs * (0.5 + draft.random.float()))
  draft.add(drawFault(draft.random.pick(draft.survey.kinds), startMs, draft.draw))
}

/** Has a faulty member alter, omit or replay messages of a step, in its round or in every round. */
export function lie(draft: Draft): void {
  const { random, timeline, suspects, survey } = draft
  const { protocol } = survey
  if (suspects.length === 0) return
  // Any suspect may come to send what another did, once it leads.
  const own = timeline.steps.filter(({ senders }) =>
    senders.some((node) => suspects.includes(node)),
  )
  const step = draft.step(own.length > 0 && draft.chance(0.8) ? own : timeline.steps, 0.7)
  const message = step && messageIn(protocol, step)
  if (!step || !message) return
  const senders = step.senders.filter((node) => suspects.includes(node))
  const node = random.pick(senders.length > 0 ? senders : suspects)
  const peers = survey.members.filter((member) => member !== node)
  if (peers.length === 0) return
  const to = [draft.some(peers), peers, [...survey.members]][drawIndex([1, 1, 1], random)] ?? peers
  const always = senders.length === 0 || draft.chance(0.5)
  const endMs = Math.ceil(step.timeMs) + draft.longFaultMs
  const told = { node, ...(!always && roundOf(step)), type: step.type, to, endMs }
  const others = random
    .sample(timeline.steps, SAMPLED_STEPS)
    .flatMap((each) => messageIn(protocol, each) ?? [])
  const mutation = draft.chance(0.8)
    ? drawMutation(protocol.messages, message, others, random)
    : undefined
  if (mutation) draft.add({ kind: 'mutate', ...told, ...mutation })
  else
    draft.add(
      draft.chance(0.5)
        ? { kind: 'omit', ...told }
        : { kind: 'replay', ...told, back: random.int(3) },
    )
}

const MOVES: readonly (readonly [weight: number, move: (draft: Draft) => void])[] = [
  [22, cutStep],
  [6, favourOne],
  [7, muteType],
  [6, splitRound],
  [14, isolate],
  [18, restart],
  [2, interruptWrite],
  [3, pause],
  [1, shiftClock],
  [4, disturb],
  [35, lie],
]
const WEIGHTS = MOVES.map(([weight]) => weight)
const ATTEMPTS_MAX = 30

/** Adds one thing to the plan. */
export function anyMove(draft: Draft): void {
  const before = draft.plan
  for (let attempt = 0; attempt < ATTEMPTS_MAX && draft.plan === before; attempt++) {
    MOVES[drawIndex(WEIGHTS, draft.random)]?.[1](draft)
  }
  if (draft.plan === before) disturb(draft)
}
