import { readFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { z } from 'zod'
import type { ScenarioSetup } from '../scenario/scenario.js'
import type { RunResult, TraceEvent } from '../trace/types.js'
import { describeFault } from './plans/describe-fault.js'
import { twinsOf, type FaultPlan } from './plans/fault-plan.js'
import { LIE_TOLD } from './plans/liar.js'
import { baseSetup, type Subject } from './subject.js'

const runsByName = z.record(z.string(), z.int().nonnegative()).default({})

/** For each thing, in how many runs it came up. One that never did is there with 0. */
export const coverageSchema = z.object({
  /** The ways in which `auto` drew plans. */
  ways: runsByName,
  /** The kinds of planned fault that fired, and `twins`. */
  faults: runsByName,
  /** The scenario's own faults, but for the optional ones. */
  ownFaults: runsByName,
  messageTypes: runsByName,
  observations: runsByName,
  /** The scenario's `sometimes` checks. */
  sometimes: runsByName,
})

/** What the runs of a search reached, and what they never did. */
export type Coverage = z.infer<typeof coverageSchema>
/** What one run reached. */
export type Reached = Partial<Record<keyof Coverage, readonly string[]>>

const NAMES_MAX = 200
const SOURCE_FILES_MAX = 50
const KIND_IN_SOURCE =
  /\b(?:observed?|agreement|validity|integrity|converges)\(\s*(['"])([^'"\n]+)\1/g
const RELATIVE_IMPORT = /\bfrom\s*['"](\.\.?\/[^'"]+)['"]/g

function readSource(path: string): string {
  for (const each of [path, path.replace(/js$/, 'ts'), `${path}.ts`]) {
    try {
      return readFileSync(each, 'utf8')
    } catch {
      continue
    }
  }
  return ''
}

/** The kinds of observation that are written out in a scenario's file and those that it imports. */
function kindsInSource(setup: ScenarioSetup, module: string | undefined): string[] {
  const texts = Object.values(setup.protocol.roles).map(String)
  const files = new Set(module === undefined ? [] : [module])
  for (const file of files) {
    const text = readSource(file)
    texts.push(text)
    for (const [, path = ''] of text.matchAll(RELATIVE_IMPORT)) {
      if (files.size < SOURCE_FILES_MAX) files.add(resolve(dirname(file), path))
    }
  }
  const code = texts.join('\n').replace(/\/\*[^]*?\*\/|^\s*\/\/.*$/gm, '')
  return [...code.matchAll(KIND_IN_SOURCE)].map(([, , kind]) => kind as string)
}

/** All that a search of this scenario could reach, with no run yet. */
export async function blankCoverage(subject: Subject): Promise<Coverage> {
  const setup = await baseSetup(subject, 1)
  const required = ({ faults = [] }: ScenarioSetup): string[] =>
    faults.flatMap(({ data }) => (data.optional ? [] : data.name))
  // A fault that the scenario draws from its seed is in too few runs to be asked for.
  const ofAnotherSeed = required(await baseSetup(subject, 2))
  const never = (names: readonly string[]): Record<string, number> =>
    Object.fromEntries(names.map((name) => [name, 0]))
  const { checks = [], protocol } = setup
  return {
    ways: {},
    faults: {},
    ownFaults: never(required(setup).filter((name) => ofAnotherSeed.includes(name))),
    messageTypes: never(Object.keys(protocol.messages.definitions)),
    observations: never(kindsInSource(setup, subject.source?.module)),
    sometimes: never(checks.flatMap(({ kind, name }) => (kind === 'sometimes' ? name : []))),
  }
}

function count(counts: Record<string, number>, name: string, runs: number): void {
  if (Object.hasOwn(counts, name)) counts[name] = (counts[name] as number) + runs
  else if (Object.keys(counts).length < NAMES_MAX) {
    Object.defineProperty(counts, name, { value: runs, writable: true, enumerable: true })
  }
}

export function addReached(coverage: Coverage, reached: Reached): void {
  for (const [group, names] of Object.entries(reached) as [keyof Coverage, string[]][]) {
    const counts = coverage[group]
    for (const name of names) {
      if (group !== 'ownFaults' || Object.hasOwn(counts, name)) count(counts, name, 1)
    }
  }
}

export function mergeCoverage(parts: readonly Coverage[]): Coverage {
  const sum = coverageSchema.parse({})
  for (const part of parts) {
    for (const group of Object.keys(sum) as (keyof Coverage)[]) {
      for (const [name, runs] of Object.entries(part[group])) count(sum[group], name, runs)
    }
  }
  return sum
}

export function neverReached(counts: Record<string, number>): string[] {
  return Object.keys(counts).filter((name) => counts[name] === 0)
}

/** Notes what one run reaches. */
export class ReachMeter {
  readonly #types = new Set<string>()
  readonly #observations = new Set<string>()
  readonly #fired = new Set<unknown>()

  add({ kind, node, type, label = '', data }: TraceEvent): void {
    if (kind === 'send' || kind === 'frame') {
      if (type !== undefined) this.#types.add(type)
    } else if (kind === 'fault') this.#fired.add(label)
    else if (kind === 'observe') {
      if (node === 'attacker' && label === LIE_TOLD) this.#fired.add(data)
      else this.#observations.add(label)
    }
  }

  /** The faults of the plan that did anything. */
  fired({ faults }: FaultPlan): FaultPlan['faults'] {
    return faults.filter((fault) => this.#fired.has(describeFault(fault)))
  }

  reached(plan: FaultPlan, { faults, checks }: RunResult, fired = this.fired(plan)): Reached {
    const kinds = fired.map(({ kind }): string => kind)
    return {
      faults: [...new Set(twinsOf(plan).length > 0 ? [...kinds, 'twins'] : kinds)],
      ownFaults: faults.flatMap(({ name, hits }) => (hits > 0 ? name : [])),
      messageTypes: [...this.#types],
      observations: [...this.#observations],
      sometimes: checks.flatMap(({ name, reached }) => (reached ? name : [])),
    }
  }
}
