import type { z } from 'zod'
import type { Attack } from '../../attacker/attack.js'
import type { Problem } from '../../base/problem.js'
import type { Measure } from '../../scenario/checks/check.js'
import type { Layout } from '../layout/layout.js'
import type { AttackRouter } from '../layout/node-groups.js'
import type { TrafficMessage } from '../layout/traffic.js'

/** What an attack knows of the experiment that it is a part of. */
export interface AttackContext<Shape extends z.ZodRawShape = z.ZodRawShape> extends Layout {
  readonly options: z.output<z.ZodObject<Shape>>
}

/** An attack that an experiment can name. */
export interface ExperimentAttack<
  Shape extends z.ZodRawShape = z.ZodRawShape,
> extends AttackRouter {
  readonly name: string
  readonly description: string
  /** They stand beside `name` and `start` in a file. Parsing a parsed value must not change it. */
  readonly options: Shape
  /** What its `measure` adds, so that pass conditions can name it. */
  readonly metrics?: readonly string[]
  /** Faults in the options, such as an unknown topic. Paths start at the option's name. */
  problems?(context: AttackContext<Shape>): Iterable<Problem>
  /** The nodes whose scores are always sampled with the counters behind them. */
  victims?(context: AttackContext<Shape>): readonly string[]
  /** Runs before the engines start. */
  setup?(attack: Attack<TrafficMessage>, context: AttackContext<Shape>): unknown
  /** Runs at the attack's `start`. */
  begin(attack: Attack<TrafficMessage>, context: AttackContext<Shape>): unknown
  measure?(context: AttackContext<Shape>): Measure
}

export function defineAttack<Shape extends z.ZodRawShape>(
  attack: ExperimentAttack<Shape>,
): ExperimentAttack {
  return attack
}
