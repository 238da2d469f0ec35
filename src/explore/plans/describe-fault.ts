import { formatMs } from '../../base/duration.js'
import { formatRound } from '../messages/rounds.js'
import { twinsOf, type Cue, type FaultOf, type FaultPlan } from './fault-plan.js'
import type { Lie, PlannedFault } from './fault-plan.js'

const words = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' ')

function describeTraffic(fault: FaultOf<'loss' | 'delay' | 'duplicate' | 'drop' | 'lag'>): string {
  const { type, from, to } = fault
  return words(
    'percent' in fault && `${fault.percent}% of`,
    type && `"${type}"`,
    'messages',
    from && `from ${String(from)}`,
    to && `to ${String(to)}`,
  )
}

function describeLie(lie: Lie): string {
  const what = `"${lie.type}" to ${lie.to.join()}`
  if (lie.kind === 'omit') return `omits ${what}`
  if (lie.kind === 'replay') return `replays ${what} (${lie.back} back)`
  const change = lie.change === 'set' ? `set to ${JSON.stringify(lie.value)}` : lie.change
  return `alters ${what} (${lie.path.join('.')}: ${change})`
}

function describeAction(fault: PlannedFault): string {
  switch (fault.kind) {
    case 'loss':
    case 'drop':
      return `lose ${describeTraffic(fault)}`
    case 'delay':
    case 'duplicate':
      return `${fault.kind} ${describeTraffic(fault)}, up to ${formatMs(fault.maxMs)} late`
    case 'lag':
      return `delay ${describeTraffic(fault)} by ${formatMs(fault.byMs)}`
    case 'partition':
    case 'hold':
      return `${fault.kind} ${fault.groups.join(fault.oneWay ? ' > ' : ' | ')}`
    case 'crash':
    case 'pause':
      return `${fault.kind} ${fault.node}`
    case 'power-cut':
      return `cut the power of ${fault.node}`
    case 'torn-write':
      return `tear a write of ${fault.node}`
    case 'clock':
      return `set the clock of ${fault.node} ${fault.byMs < 0 ? 'back' : 'ahead'} by ${formatMs(Math.abs(fault.byMs))}`
    case 'split':
      return `round ${fault.rounds.map(formatRound).join()}: split ${fault.groups.join(' | ')}`
    case 'block':
      return `block ${fault.from} > ${fault.to.join()}`
    default:
      return `${fault.node} ${describeLie(fault)}`
  }
}

export function describeCue({ node, event, name, count }: Cue): string {
  return words(event, name !== undefined && `"${name}"`, `number ${count} at ${node}`)
}

/** A fault on one line. It is also its name in results and traces. */
export function describeFault(fault: PlannedFault): string {
  const round = 'round' in fault ? fault.round : undefined
  const action =
    (round === undefined ? '' : `round ${formatRound(round)}: `) + describeAction(fault)
  if (!('startMs' in fault)) return action
  const { startMs, endMs, after, forMs } = fault
  if (!after) return `${action}, from ${formatMs(startMs)} to ${formatMs(endMs)}`
  const length = forMs === undefined ? `until ${formatMs(endMs)}` : `for ${formatMs(forMs)}`
  return `${action}, ${length} after ${describeCue(after)}`
}

/** A plan as lines: its twins and leaders, if it has any, and then each fault. */
export function describePlan(plan: FaultPlan): string[] {
  const twins = twinsOf(plan)
  const leaders = plan.schedule?.leaders ?? plan.leaders ?? []
  const led = new Set(leaders).size === 1 ? leaders.slice(0, 1) : leaders
  const cast = `twins: ${twins.join() || 'none'}${led.length > 0 ? `; leaders: ${led.join()}` : ''}`
  return [...(twins.length + led.length > 0 ? [cast] : []), ...plan.faults.map(describeFault)]
}
