import { z } from 'zod'
import { formatMs } from '../../base/duration.js'
import { STRATEGIES } from '../choices.js'

export const CHANGES = ['+1', '-1', 'flip', 'next', 'earlier', 'shorten', 'remove'] as const
export type Change = (typeof CHANGES)[number]

const FAULTS_MAX = 10_000
const DAY_MS = 86_400_000

const ms = z.number().min(0).max(DAY_MS)
const names = z.array(z.string()).min(1)
const groups = z.array(names).min(1)
const round = z.int().nonnegative()
const rounds = z.array(round).min(1)

const period = { startMs: ms, endMs: ms }
const traffic = {
  percent: z.number().min(0).max(100),
  from: z.string().optional(),
  to: z.string().optional(),
  type: z.string().optional(),
}
const lie = { node: z.string(), round, type: z.string(), to: names, endMs: ms }

const faultSchema = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('loss'), ...traffic, ...period }),
  z.strictObject({ kind: z.literal('delay'), maxMs: ms, ...traffic, ...period }),
  z.strictObject({ kind: z.literal('duplicate'), maxMs: ms, ...traffic, ...period }),
  z.strictObject({ kind: z.literal('partition'), groups, oneWay: z.boolean(), ...period }),
  z.strictObject({ kind: z.literal('crash'), node: z.string(), ...period }),
  /** The messages of these rounds pass only between nodes that share a group. */
  z.strictObject({ kind: z.literal('split'), rounds, groups, endMs: ms.optional() }),
  /** The messages of one round do not pass from one node to some others. */
  z.strictObject({ kind: z.literal('block'), round, from: z.string(), to: names }),
  z.strictObject({ kind: z.literal('omit'), ...lie }),
  z.strictObject({
    kind: z.literal('mutate'),
    ...lie,
    path: z.array(z.union([z.string(), z.int().nonnegative()])).min(1),
    change: z.enum(CHANGES),
  }),
])

export const faultPlanSchema = z.strictObject({
  strategy: z.enum(STRATEGIES),
  seed: z.int(),
  /** Only for `twins`. Rounds that have no leader in the list deliver nothing. */
  schedule: z.strictObject({ twins: z.array(z.string()), leaders: names, lengthMs: ms }).optional(),
  faults: z.array(faultSchema).max(FAULTS_MAX),
})

/** All that one run of a search adds to its scenario, as data. */
export type FaultPlan = z.infer<typeof faultPlanSchema>
export type PlannedFault = FaultPlan['faults'][number]
export type FaultOf<Kind extends PlannedFault['kind']> = Extract<PlannedFault, { kind: Kind }>

/** A fault that takes a corrupt node. */
export type Lie = FaultOf<'omit' | 'mutate'>

export function isLie(fault: PlannedFault): fault is Lie {
  return fault.kind === 'omit' || fault.kind === 'mutate'
}

/** How long after the engines' start the last fault is over, delayed messages included. */
export function calmAfterMs({ faults }: FaultPlan): number {
  const endOf = (fault: PlannedFault): number =>
    ('endMs' in fault ? (fault.endMs ?? 0) : 0) + ('maxMs' in fault ? fault.maxMs : 0)
  return Math.max(0, ...faults.map(endOf))
}

function describeTraffic(fault: FaultOf<'loss' | 'delay' | 'duplicate'>): string {
  const { percent, type, from, to } = fault
  const words = [`${percent}% of`, type && `"${type}"`, 'messages']
  return [...words, from && `from ${from}`, to && `to ${to}`].filter(Boolean).join(' ')
}

function describeAction(fault: PlannedFault): string {
  switch (fault.kind) {
    case 'loss':
      return `lose ${describeTraffic(fault)}`
    case 'delay':
    case 'duplicate':
      return `${fault.kind} ${describeTraffic(fault)}, up to ${formatMs(fault.maxMs)} late`
    case 'partition':
      return `partition ${fault.groups.join(fault.oneWay ? ' > ' : ' | ')}`
    case 'crash':
      return `crash ${fault.node}`
    case 'split':
      return `round ${fault.rounds.join()}: split ${fault.groups.join(' | ')}`
    case 'block':
      return `round ${fault.round}: block ${fault.from} > ${fault.to.join()}`
    case 'omit':
      return `round ${fault.round}: ${fault.node} omits "${fault.type}" to ${fault.to.join()}`
    case 'mutate': {
      const { round, node, type, to, path, change } = fault
      return `round ${round}: ${node} alters "${type}" to ${to.join()} (${path.join('.')}: ${change})`
    }
  }
}

/** A fault on one line. It is also its name in results and traces. */
export function describeFault(fault: PlannedFault): string {
  const action = describeAction(fault)
  if (!('startMs' in fault)) return action
  return `${action}, from ${formatMs(fault.startMs)} to ${formatMs(fault.endMs)}`
}
