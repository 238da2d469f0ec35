import { dirname, relative, resolve, sep } from 'node:path'
import { z } from 'zod'
import { isTurncoatError } from '../../base/errors.js'
import { BUILT_IN_MODULE, findScenario } from '../../scenario/load/load.js'
import type { DataTarget, ScenarioSource } from '../../scenario/load/load.js'
import { pathWord, runCommand, shellWord } from '../../scenario/load/repeat.js'
import { readUserFile } from '../../scenario/load/user-file.js'
import { buildSetup, type Inputs } from '../../scenario/plan.js'
import type { RuntimeName } from '../../scenario/scenario.js'
import { SEARCH_RUNTIMES } from '../choices.js'
import { readJsonFile, SearchFileError, versionField, writeJsonFile } from '../json-file.js'
import type { Subject } from '../subject.js'
import { checkPlan } from './check-plan.js'
import { faultPlanSchema, type FaultPlan } from './fault-plan.js'
import { planned, PLANNED_SOURCE } from './planned-setup.js'

const PLAN_FORMAT = 'turncoat-plan'
const PLAN_VERSION = 2

const planFileSchema = faultPlanSchema.extend({
  format: z.literal(PLAN_FORMAT),
  version: versionField(PLAN_VERSION),
  /** A built-in's name, or `./file#export` from the plan's folder. */
  scenario: z.string().min(1),
  params: z.record(z.string(), z.unknown()).default({}),
  runtime: z.enum(SEARCH_RUNTIMES).default('sim'),
})

/** A scenario as a command that is run in `folder` would name it. */
export function targetFrom(folder: string, { module, export: name }: ScenarioSource): string {
  if (module === BUILT_IN_MODULE) return name
  const file = relative(folder, module)
    .split(sep)
    .join('/')
    .replace(/^(?!\.\.\/)/, './')
  return name === 'default' ? file : `${file}#${name}`
}

/** Saves a plan, unless its scenario was made inline. Returns the file's path if it did. */
export function writePlanFile(path: string, subject: Subject, plan: FaultPlan): string | null {
  const { source, params, runtime } = subject
  if (!source) return null
  const file = resolve(path)
  const scenario = targetFrom(dirname(file), source)
  const head = { format: PLAN_FORMAT, version: PLAN_VERSION }
  writeJsonFile(file, { ...head, scenario, params, runtime, ...plan })
  return file
}

export function planCommand(path: string): string {
  return `turncoat run ${shellWord(pathWord(path))}`
}

/** Whether a JSON file is meant as a plan. One that is named so but broken gets a plan's errors. */
export function isPlanFile(path: string): boolean {
  return /\.plan\.json$/i.test(path) || readUserFile(path).includes(`"${PLAN_FORMAT}"`)
}

/** A saved plan as something to run. What is given replaces what the file says. */
export async function planTarget(
  path: string,
  given: Omit<Inputs, 'seed'> & { readonly seed: number | undefined },
  asked: RuntimeName | undefined,
): Promise<DataTarget> {
  const file = readJsonFile(path, 'fault plan', planFileSchema)
  const { scenario: target, runtime } = file
  const { seed = file.seed } = given
  const plan: FaultPlan = { ...z.object(faultPlanSchema.shape).parse(file), seed }
  const params = { ...file.params, ...given.params }
  try {
    const { scenario, source } = await findScenario(
      /[./\\]/.test(target) ? resolve(dirname(path), target) : target,
    )
    checkPlan(await buildSetup(scenario, { params, seed }), plan)
    return {
      scenario: { ...planned, name: scenario.name, runtime },
      source: PLANNED_SOURCE,
      params: { scenario: source, params, plan },
      seed,
      repeat: runCommand(pathWord(resolve(path)), { ...given, seed }, asked ?? runtime),
    }
  } catch (cause) {
    if (!isTurncoatError(cause)) throw cause
    throw new SearchFileError(`${path}: ${cause.message}`, { cause })
  }
}
