import type { Problem } from '../../base/problem.js'
import type { AttackContext, ExperimentAttack } from '../attacks/attack.js'
import { attacks } from '../attacks/index.js'
import { layOut } from '../layout/layout.js'
import { findProblems } from '../layout/rules.js'
import { findTraps } from '../layout/warnings.js'
import { metricNames } from '../meters/judging.js'
import { ExperimentError, refuse, under } from '../schema/problem.js'
import { respell } from '../schema/spellings.js'
import { parseExperiment } from './parse.js'

/** An experiment that is known to be runnable. */
export interface Checked {
  readonly context: AttackContext
  readonly attack: ExperimentAttack | undefined
  readonly observers: ReadonlySet<string>
  readonly doubts: readonly Problem[]
}

/** Throws an ExperimentError for the first thing that is wrong with an experiment. */
export function checkExperiment(input: unknown): Checked {
  const { value, doubts } = respell(input)
  const experiment = parseExperiment(value)
  const context = { ...layOut(experiment), options: experiment.attack ?? {} }
  const attack = attacks.find(({ name }) => name === experiment.attack?.name)
  const [problem] = findProblems(context, [...metricNames(context), ...(attack?.metrics ?? [])])
  if (problem) throw new ExperimentError(problem)
  const [fault] = under(['attack'], attack?.problems?.(context) ?? [])
  if (fault) throw new ExperimentError(fault)
  const chosen = experiment.observers
    ? context.select(experiment.observers, ['observers'])
    : context.honest.filter(({ name, group }) => name === `${group}-0`)
  const spy = chosen.find(({ corrupt }) => corrupt)
  if (spy) refuse(['observers'], `${spy.name} is corrupt`)
  const observers = new Set([
    ...chosen.map(({ name }) => name),
    ...(attack?.victims?.(context) ?? []),
  ])
  return { context, attack, observers, doubts: [...doubts, ...findTraps(context)] }
}
