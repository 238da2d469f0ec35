import type { Protocol } from '../../engine/protocol.js'
import type { MessageFaultEvent } from '../../faults/event.js'
import { messages, type Matcher } from '../../faults/matcher.js'
import { after, always, until, when, type Rule, type RuleBuilder } from '../../faults/rule.js'
import { describeFault, isLie } from './fault-plan.js'
import type { FaultOf, FaultPlan, Lie, PlannedFault } from './fault-plan.js'
import { createRoundReader, type RoundReader } from './rounds.js'

type RoundOfEvent = (event: MessageFaultEvent) => number

/** The name of the rule that ends a Twins schedule. */
const AFTER_SCHEDULE = 'drop the rounds after the schedule'

function during({ startMs, endMs }: { startMs: number; endMs: number }): RuleBuilder {
  // A rule's end is timed from when it came on.
  return (startMs > 0 ? after(startMs) : always).until(Math.max(0, endMs - startMs))
}

function traffic(fault: FaultOf<'loss' | 'delay' | 'duplicate'>): Matcher<MessageFaultEvent> {
  let matcher: Matcher<MessageFaultEvent, string> = messages()
  if (fault.from !== undefined) matcher = matcher.from(fault.from)
  if (fault.to !== undefined) matcher = matcher.to(fault.to)
  if (fault.type !== undefined) matcher = matcher.ofType(fault.type)
  return matcher.atPercent(fault.percent) as Matcher<MessageFaultEvent>
}

function split({ rounds, groups, endMs }: FaultOf<'split'>, roundOf: RoundOfEvent): Rule {
  const crosses = (event: MessageFaultEvent): boolean => {
    const { from, to } = event
    if (!rounds.includes(roundOf(event)) || from === null || from === to) return false
    return !groups.some((group) => group.includes(from) && group.includes(to))
  }
  return (endMs === undefined ? always : until(endMs)).when(messages().where(crosses)).drop()
}

function ruleFor(fault: Exclude<PlannedFault, Lie>, roundOf: RoundOfEvent): Rule {
  switch (fault.kind) {
    case 'loss':
      return during(fault).when(traffic(fault)).drop()
    case 'delay':
      return during(fault).when(traffic(fault)).jitter(fault.maxMs)
    case 'duplicate':
      return during(fault).when(traffic(fault)).duplicate(fault.maxMs)
    case 'partition':
      return during(fault).partition(fault.groups, { oneWay: fault.oneWay })
    case 'crash':
      return during(fault).crash(fault.node)
    case 'split':
      return split(fault, roundOf)
    case 'block': {
      const inRound = messages().where((event) => roundOf(event) === fault.round)
      return when(inRound.from(fault.from).to(...fault.to)).drop()
    }
  }
}

/** The rules for a plan's faults, but for its lies. They hold state, so they serve one run. */
export function plannedRules({ faults, schedule }: FaultPlan, protocol: Protocol): Rule[] {
  let reader: RoundReader | undefined
  let last: { event: MessageFaultEvent; round: number } | undefined
  // One event meets each rule in turn, so its round is read only once.
  const roundOf: RoundOfEvent = (event) => {
    if (last?.event !== event) {
      reader ??= createRoundReader(protocol)
      last = { event, round: reader(`${event.from ?? ''} ${event.to}`, event.message) }
    }
    return last.round
  }
  const rules = faults.flatMap((fault) =>
    isLie(fault) ? [] : [ruleFor(fault, roundOf).named(describeFault(fault))],
  )
  if (schedule) {
    const late = messages().where((event) => roundOf(event) > schedule.leaders.length)
    rules.push(when(late).drop().named(AFTER_SCHEDULE))
  }
  // The search, and not the run, judges whether enough of a plan has fired.
  return rules.map((rule) => rule.optional())
}
