import { z } from 'zod'
import { STRATEGIES } from '../choices.js'
import { CHANGES } from '../messages/mutations.js'

const FAULTS_MAX = 10_000
const DAY_MS = 86_400_000

const ms = z.number().min(0).max(DAY_MS)
const names = z.array(z.string()).min(1)
const groups = z.array(names).min(1)
const round = z.union([z.int(), z.array(z.int()).min(1)])
const rounds = z.array(round).min(1)

/** The `count`th event of a kind at a node. `name` is a kind of observation or a type of message. */
const cue = z.strictObject({
  node: z.string(),
  event: z.enum(['observe', 'send', 'deliver', 'write', 'start', 'call', 'return']),
  name: z.string().optional(),
  count: z.int().positive(),
})

/** On from `startMs`, or from the cue `after` for `forMs`; and off at `endMs` at the latest. */
const period = { startMs: ms, endMs: ms, after: cue.optional(), forMs: ms.optional() }
const traffic = {
  percent: z.number().min(0).max(100),
  from: z.string().optional(),
  to: z.string().optional(),
  type: z.string().optional(),
}
/** Every message that fits, resent ones too. A type may name an inner one, as in `vote/prevote`. */
const aim = {
  type: z.string().optional(),
  round: round.optional(),
  from: names.optional(),
  to: names.optional(),
}
/** A lie with no round is told in every round. */
const lie = { node: z.string(), round: round.optional(), type: z.string(), to: names, endMs: ms }
const onNode = { node: z.string(), ...period }

const faultSchema = z
  .discriminatedUnion('kind', [
    z.strictObject({ kind: z.literal('loss'), ...traffic, ...period }),
    z.strictObject({ kind: z.literal('delay'), maxMs: ms, ...traffic, ...period }),
    z.strictObject({ kind: z.literal('duplicate'), maxMs: ms, ...traffic, ...period }),
    z.strictObject({ kind: z.literal('drop'), ...aim, ...period }),
    z.strictObject({ kind: z.literal('lag'), byMs: ms, ...aim, ...period }),
    z.strictObject({ kind: z.literal('partition'), groups, oneWay: z.boolean(), ...period }),
    z.strictObject({ kind: z.literal('hold'), groups, oneWay: z.boolean(), ...period }),
    z.strictObject({ kind: z.literal('crash'), ...onNode }),
    z.strictObject({ kind: z.literal('power-cut'), ...onNode }),
    z.strictObject({ kind: z.literal('torn-write'), ...onNode }),
    z.strictObject({ kind: z.literal('pause'), ...onNode }),
    z.strictObject({
      kind: z.literal('clock'),
      byMs: z.number().min(-DAY_MS).max(DAY_MS),
      ...onNode,
    }),
    /** The messages of these rounds pass only between nodes that share a group. */
    z.strictObject({ kind: z.literal('split'), rounds, groups, endMs: ms.optional() }),
    /** The messages of one round do not pass from one node to some others. */
    z.strictObject({ kind: z.literal('block'), round, from: z.string(), to: names }),
    z.strictObject({ kind: z.literal('omit'), ...lie }),
    /** Before the message, the liar sends again the one of that type that it sent `back` before. */
    z.strictObject({ kind: z.literal('replay'), ...lie, back: z.int().nonnegative() }),
    z.strictObject({
      kind: z.literal('mutate'),
      ...lie,
      path: z.array(z.union([z.string(), z.int().nonnegative()])).min(1),
      change: z.enum(CHANGES),
      /** For the change `set`. */
      value: z.union([z.string(), z.number(), z.boolean(), z.null()]).optional(),
    }),
  ])
  .refine((fault) => !('startMs' in fault) || fault.endMs >= fault.startMs, {
    path: ['endMs'],
    error: 'the fault ends before it starts; both times count from the start of the run',
  })
  .refine((fault) => fault.kind !== 'mutate' || (fault.change === 'set') === 'value' in fault, {
    path: ['change'],
    error: 'the change "set" takes a "value", and no other change does',
  })

export const faultPlanSchema = z.strictObject({
  strategy: z.enum(STRATEGIES),
  seed: z.int(),
  /** The fields that make up a message's round, if the protocol has no `roundOf`. */
  roundFields: z.array(z.string()).optional(),
  /** Only for `twins`. Rounds after the last that it arranges deliver nothing. */
  schedule: z
    .strictObject({
      twins: z.array(z.string()),
      /** One for each round. They are dictated if the protocol has `withLeaders`. */
      leaders: names,
      lengthMs: ms,
      /** The rounds that it arranges, in order. Default: 1, 2 and so on. */
      rounds: rounds.optional(),
    })
    .optional(),
  /** Only for `auto`: the members that run twice, and those who lead in turn if that is dictated. */
  twins: names.optional(),
  leaders: names.optional(),
  faults: z.array(faultSchema).max(FAULTS_MAX),
})

/** All that one run of a search adds to its scenario, as data. */
export type FaultPlan = z.infer<typeof faultPlanSchema>
/** One fault of a plan. */
export type PlannedFault = FaultPlan['faults'][number]
export type FaultOf<Kind extends PlannedFault['kind']> = Extract<PlannedFault, { kind: Kind }>
export type Cue = z.infer<typeof cue>
export type Period = z.infer<z.ZodObject<typeof period>>

/** A fault that takes a corrupt node. */
export type Lie = FaultOf<'omit' | 'mutate' | 'replay'>

export function isLie(fault: PlannedFault): fault is Lie {
  return fault.kind === 'omit' || fault.kind === 'mutate' || fault.kind === 'replay'
}

export function twinsOf({ schedule, twins }: FaultPlan): readonly string[] {
  return schedule?.twins ?? twins ?? []
}

/** The members that a plan makes faulty: its twins and its liars. */
export function faultyIn(plan: FaultPlan): string[] {
  return [...new Set([...twinsOf(plan), ...plan.faults.filter(isLie).map(({ node }) => node)])]
}

/** Every node that a fault names. */
export function nodesIn(fault: PlannedFault): string[] {
  const named = ['node', 'from', 'to', 'groups'].map((key): unknown => Reflect.get(fault, key))
  if ('after' in fault) named.push(fault.after?.node)
  return named.flat(2).filter((name) => typeof name === 'string')
}

/** How long after the engines' start the last fault is over, delayed messages included. */
export function calmAfterMs({ faults }: FaultPlan): number {
  const lateMs = (fault: PlannedFault): number =>
    'maxMs' in fault ? fault.maxMs : fault.kind === 'lag' ? fault.byMs : 0
  return Math.max(
    0,
    ...faults.map((fault) => ('endMs' in fault ? (fault.endMs ?? 0) : 0) + lateMs(fault)),
  )
}
