import type { z } from 'zod'
import type { Attack } from '../attacker/attack.js'
import type { ScoringOptions } from '../p2p/scoring/score-options.js'
import type { Measure } from '../scenario/checks/check.js'
import type { Layout } from './layout.js'
import type { Overlay } from './presets/preset.js'
import type { Problem } from './problem.js'
import type { TrafficMessage } from './traffic.js'

/** What an attack knows of the experiment that it is a part of. */
export interface AttackContext<Shape extends z.ZodRawShape = z.ZodRawShape> extends Layout {
  readonly options: z.output<z.ZodObject<Shape>>
}

/** An attack that an experiment can name. */
export interface ExperimentAttack<Shape extends z.ZodRawShape = z.ZodRawShape> {
  readonly name: string
  readonly description: string
  /** They stand beside `name` and `start` in a file. Parsing a parsed value must not change it. */
  readonly options: Shape
  /** Laid over the overlay of corrupt groups, under each group's own. It may break the specification. */
  readonly overlay?: Partial<Overlay>
  /** For the routers of corrupt groups that do not score their peers. */
  readonly scoring?: ScoringOptions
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
