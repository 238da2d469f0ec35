import type { Protocol, Round } from '../../engine/protocol.js'
import type { MessageFaultEvent } from '../../faults/event.js'
import { Matcher, messages, writes } from '../../faults/matcher.js'
import { after, always, Rule, until, when, type RuleBuilder } from '../../faults/rule.js'
import type { Predicate, TestContext } from '../../faults/test.js'
import { fullTypeOf } from '../messages/leaves.js'
import { comparePositions, createRoundReader, toPosition } from '../messages/rounds.js'
import type { Position } from '../messages/rounds.js'
import { cueCondition } from './cues.js'
import { isLie, type FaultOf, type FaultPlan, type Lie } from './fault-plan.js'
import type { Period, PlannedFault } from './fault-plan.js'

type Messages = Matcher<MessageFaultEvent, string>

/** The name of the rule that ends a Twins schedule. */
const AFTER_SCHEDULE = 'drop the rounds after the schedule'

/** Makes the matcher of the messages that pass a test, which may ask for their position. */
type Passing = (test: (event: MessageFaultEvent, positionOf: PositionOf) => boolean) => Messages
type PositionOf = (event: MessageFaultEvent) => Position

function createPassing({ schedule, roundFields }: FaultPlan, protocol: Protocol): Passing {
  const first = schedule?.rounds?.[0]
  // A node's rules share a reader, and one event meets each in turn, so its round is read only once.
  const readers = new Map<TestContext, PositionOf>()
  const createReader = (): PositionOf => {
    const read = createRoundReader(
      protocol,
      roundFields,
      first === undefined ? first : toPosition(first),
    )
    let last: { event: MessageFaultEvent; position: Position } | undefined
    return (event) => {
      if (last?.event !== event) last = { event, position: read(event.from ?? '', event.message) }
      return last.position
    }
  }
  return (test) => {
    const make = (context: TestContext): Predicate => {
      const positionOf = readers.get(context) ?? createReader()
      readers.set(context, positionOf)
      return (event) => event.kind === 'message' && test(event, positionOf)
    }
    return new Matcher({ op: 'own', make })
  }
}

function during({
  startMs,
  endMs,
  after: cue,
  forMs,
}: Period): RuleBuilder<MessageFaultEvent, string> {
  // A rule's end is timed from when it came on.
  if (!cue) return (startMs > 0 ? after(startMs) : always).until(endMs - startMs)
  const on =
    cue.event === 'write' ? after(writes().to(cue.node).nth(cue.count)) : after(cueCondition(cue))
  return forMs === undefined ? on : on.until(forMs)
}

function narrowed(
  { from, to, type }: FaultOf<'loss' | 'delay' | 'duplicate' | 'drop' | 'lag'>,
  passing: Passing,
): Messages {
  let matcher: Messages = messages()
  if (from !== undefined) matcher = matcher.from(...[from].flat())
  if (to !== undefined) matcher = matcher.to(...[to].flat())
  if (type === undefined) return matcher
  const [outer = type, inner] = type.split('/')
  matcher = matcher.ofType(outer)
  if (inner === undefined) return matcher
  return matcher.and(passing(({ message }) => fullTypeOf(message) === type))
}

function inRound(round: Round, passing: Passing): Messages {
  const position = toPosition(round)
  return passing((event, positionOf) => comparePositions(positionOf(event), position) === 0)
}

function aimed(fault: FaultOf<'drop' | 'lag'>, passing: Passing): Messages {
  const { round } = fault
  const matcher = narrowed(fault, passing).not(messages().fromSelf())
  return round === undefined ? matcher : matcher.and(inRound(round, passing))
}

function split({ rounds, groups, endMs }: FaultOf<'split'>, passing: Passing): Rule {
  const positions = rounds.map(toPosition)
  // Every message meets this once for each round of a schedule, so it makes no closure.
  const crosses = (event: MessageFaultEvent, positionOf: PositionOf): boolean => {
    const own = positionOf(event)
    const { from, to } = event
    if (from === null || from === to) return false
    let inRounds = false
    for (const position of positions) inRounds ||= comparePositions(own, position) === 0
    if (!inRounds) return false
    for (const group of groups) if (group.includes(from) && group.includes(to)) return false
    return true
  }
  return (endMs === undefined ? always : until(endMs)).when(passing(crosses)).drop()
}

function ruleFor(fault: Exclude<PlannedFault, Lie>, passing: Passing): Rule {
  switch (fault.kind) {
    case 'loss':
      return during(fault).when(narrowed(fault, passing).atPercent(fault.percent)).drop()
    case 'delay':
      return during(fault)
        .when(narrowed(fault, passing).atPercent(fault.percent))
        .jitter(fault.maxMs)
    case 'duplicate':
      return during(fault)
        .when(narrowed(fault, passing).atPercent(fault.percent))
        .duplicate(fault.maxMs)
    case 'drop':
      return during(fault).when(aimed(fault, passing)).drop()
    case 'lag':
      return during(fault).when(aimed(fault, passing)).delay(fault.byMs)
    case 'partition':
    case 'hold':
      return during(fault)[fault.kind](fault.groups, { oneWay: fault.oneWay })
    case 'crash':
    case 'pause':
      return during(fault)[fault.kind](fault.node)
    case 'power-cut':
      return during(fault).powerCut(fault.node)
    case 'torn-write':
      return during(fault).tearWrite(fault.node)
    case 'clock':
      return during(fault).shiftClock(fault.byMs, fault.node)
    case 'split':
      return split(fault, passing)
    case 'block': {
      const matcher = messages().and(inRound(fault.round, passing))
      return when(matcher.from(fault.from).to(...fault.to)).drop()
    }
  }
}

/** The rules for a plan's faults, but for its lies. `names` has the name of each fault. */
export function plannedRules(
  plan: FaultPlan,
  names: readonly string[],
  protocol: Protocol,
): Rule[] {
  const { faults, schedule } = plan
  const passing = createPassing(plan, protocol)
  // Each is optional: the search, and not the run, judges whether enough of a plan has fired.
  const rules = faults.flatMap((fault, at) => {
    if (isLie(fault)) return []
    const expiresMs = 'after' in fault && fault.after ? fault.endMs : undefined
    const { data } = ruleFor(fault, passing)
    return [new Rule({ expiresMs, ...data, name: names[at] as string, optional: true })]
  })
  if (!schedule) return rules
  const end = toPosition(schedule.rounds?.at(-1) ?? schedule.leaders.length)
  const late = passing((event, positionOf) => comparePositions(positionOf(event), end) > 0)
  return [...rules, when(late).drop().named(AFTER_SCHEDULE).optional()]
}
