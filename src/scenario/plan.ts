import { toMs } from '../base/duration.js'
import { ConfigError, errorText, isTurncoatError } from '../base/errors.js'
import { formatValue } from '../base/text.js'
import { checkName } from '../engine/protocol.js'
import type { RuleData } from '../faults/rule.js'
import { validateRule, type Vocabulary } from '../faults/validate.js'
import type { NetworkIdentity } from '../network/options.js'
import type { ScenarioAddress } from '../trace/types.js'
import type { RunInfo } from './checks/run-info.js'
import type { Scenario, ScenarioSetup } from './scenario.js'
import { checkSetup } from './schema/check-setup.js'
import { expandInstances, type Instance } from './schema/instances.js'
import { resolveParams } from './schema/params.js'
import { whereThrown } from './stack.js'

/** What a scenario is run with. */
export type Inputs = Omit<ScenarioAddress, 'module' | 'export'>

/** A scenario with its parameters filled in and checked: the same in every process of a run. */
export interface Plan {
  readonly name: string
  /** Absent for a scenario that was made inline. */
  readonly address: ScenarioAddress | undefined
  readonly seed: number
  /** The scenario's parameters, with their defaults filled in. */
  readonly params: Readonly<Record<string, unknown>>
  readonly setup: ScenarioSetup
  readonly network: NetworkIdentity
  readonly instances: readonly Instance[]
  readonly rules: readonly RuleData[]
  readonly vocabulary: Vocabulary
  readonly info: RunInfo
  readonly deadlineMs: number
}

export const DEADLINE_MS = 120_000

/** How long a run lasts if its `until` is a duration. Undefined if that is a condition, or absent. */
export function untilMs({ until }: Pick<ScenarioSetup, 'until'>): number | undefined {
  return until === undefined || typeof until === 'object' ? undefined : toMs(until)
}

/** A rule under a name that none of the others has. */
export function withUniqueName(rule: RuleData, others: readonly RuleData[]): RuleData {
  let { name } = rule
  for (let n = 2; others.some((other) => other.name === name); n++) name = `${rule.name} (${n})`
  return { ...rule, name }
}

/** Resolves a setup that is already built. */
export function planFromSetup(
  name: string,
  setup: ScenarioSetup,
  { seed, router, muxer }: Omit<Inputs, 'params'>,
  address?: ScenarioAddress,
): Plan {
  if (!Number.isSafeInteger(seed) || seed < 0) {
    throw new ConfigError(`a seed is a whole number from 0 up, not ${formatValue(seed)}`)
  }
  checkSetup(name, setup)
  const { protocol, clients = [], deadline } = setup
  const { id = 'turncoat-test', signedGossip, ...shared } = setup.network ?? {}
  checkName('network', id)
  const instances = expandInstances(setup, shared, {
    ...(router && { router }),
    ...(muxer && { muxer }),
  })
  if (setup.attacker && !instances.some(({ corrupt }) => corrupt)) {
    throw new ConfigError(`the scenario "${name}" has an attacker, but no corrupt node`)
  }

  const vocabulary = {
    protocol,
    nodes: instances.map((instance) => instance.name),
    clients: clients.map((client) => client.name),
  }
  const rules: RuleData[] = []
  for (const { data } of setup.faults ?? []) {
    if (!(data as RuleData | undefined)) {
      throw new ConfigError(`a fault of "${name}" lacks its verb, such as .drop()`)
    }
    validateRule(data, vocabulary)
    rules.push(withUniqueName(data, rules))
  }

  const isHonest = ({ corrupt, twinned, ejected }: Instance): boolean =>
    !(corrupt || twinned || ejected)
  return {
    name,
    address,
    seed,
    params: {},
    setup,
    network: { id, test: true, signedGossip },
    instances,
    rules,
    vocabulary,
    deadlineMs: deadline === undefined ? (untilMs(setup) ?? 0) + DEADLINE_MS : toMs(deadline),
    info: {
      protocol,
      seed,
      clients,
      nodes: instances.map((node) => ({
        name: node.name,
        role: node.role,
        corrupt: node.corrupt || node.twinned,
      })),
      honest: new Set(instances.filter(isHonest).map((instance) => instance.name)),
    },
  }
}

/** Calls a scenario's function with its parameters checked and their defaults filled in. */
export async function buildSetup(
  scenario: Scenario,
  { params, seed }: Pick<Inputs, 'params' | 'seed'>,
): Promise<ScenarioSetup> {
  try {
    return await scenario.build(resolveParams(scenario, params), seed)
  } catch (cause) {
    if (isTurncoatError(cause)) throw cause
    throw new ConfigError(
      `the scenario "${scenario.name}" threw: ${errorText(cause)}${whereThrown(cause)}`,
      { cause },
    )
  }
}

export async function createPlan(
  scenario: Scenario,
  inputs: Inputs,
  source?: Pick<ScenarioAddress, 'module' | 'export'>,
): Promise<Plan> {
  const setup = await buildSetup(scenario, inputs)
  const plan = planFromSetup(scenario.name, setup, inputs, source && { ...source, ...inputs })
  return { ...plan, params: resolveParams(scenario, inputs.params) }
}
