import { toMs, type Duration } from '../../base/duration.js'
import { ConfigError, errorText } from '../../base/errors.js'
import { checkCondition } from '../checks/conditions.js'
import type { ScenarioHead, ScenarioSetup } from '../scenario.js'
import { checkClientValues } from './check-values.js'
import { checkKeys, CLIENT_KEYS, keysOf, SETTING_KEYS, SETUP_KEYS } from './known-keys.js'

// A scenario file is run without a type check, and a mistake in it must not end in a stack trace.

const HEAD_KEYS = keysOf<ScenarioHead>({ name: 0, description: 0, runtime: 0, params: 0 })
const SCENARIO_KEYS = [...SETUP_KEYS, ...HEAD_KEYS]
const NETWORK_KEYS = ['id', 'signedGossip', ...SETTING_KEYS]

const isFunction = (value: unknown): boolean => typeof value === 'function'
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null

const isAttacker = (value: unknown): boolean =>
  isFunction(value) ||
  (isObject(value) &&
    (isFunction(value.setup) || isFunction(value.register) || Array.isArray(value.command)))

/** The keys that hold lists, each with an example and a test of one item. */
const LISTS = [
  ['checks', "[agreement('commit')]", (item: unknown) => isObject(item) && isFunction(item.watch)],
  ['faults', '[when(messages()).drop()]', isObject],
  [
    'clients',
    'clients(1, { total: 5 })',
    (item: unknown) => isObject(item) && !Array.isArray(item),
  ],
  ['measures', '[(run) => ({ onEvent, onEnd })]', isFunction],
  ['warnings', "['a doubt']", (item: unknown) => typeof item === 'string'],
] as const

function checkDuration(key: string, where: string, duration: Duration | undefined): void {
  try {
    if (duration !== undefined) toMs(duration)
  } catch (cause) {
    throw new ConfigError(`"${key}" of ${where}: ${errorText(cause)}`, { cause })
  }
}

function checkShapes(where: string, setup: ScenarioSetup): void {
  for (const [key, example, fits] of LISTS) {
    const list: unknown = setup[key]
    if (list === undefined || (Array.isArray(list) && list.every(fits))) continue
    throw new ConfigError(`"${key}" of ${where} must be a list, such as ${example}`)
  }
  const { until, script, attacker } = setup
  if (typeof until === 'number' || typeof until === 'string') checkDuration('until', where, until)
  else if (until !== undefined) checkCondition(`"until" of ${where}`, until)
  checkDuration('deadline', where, setup.deadline)
  checkDuration('maxLag', where, setup.maxLag)
  if (script !== undefined && !isFunction(script)) {
    throw new ConfigError(`"script" of ${where} must be a function`)
  }
  if (attacker && !isAttacker(attacker)) {
    throw new ConfigError(
      `"attacker" of ${where} must be a function, an orchestrator, { setup } or { command }`,
    )
  }
}

/** Refuses what `defineScenario` was given, if it is wrong whatever the parameters. */
export function checkHead(head: ScenarioHead, hasFunction: boolean): void {
  const { name, runtime, params } = Object(head) as Partial<Record<keyof ScenarioHead, unknown>>
  if (typeof name !== 'string' || name === '') throw new ConfigError('a scenario needs a name')
  const where = `the scenario "${name}"`
  if (runtime !== undefined && typeof runtime !== 'string') {
    throw new ConfigError(`"runtime" of ${where} must be a name, such as 'sim'`)
  }
  for (const [key, schema] of Object.entries(params ?? {})) {
    if (isObject(schema) && isFunction(schema.safeParse)) continue
    throw new ConfigError(
      `the parameter "${key}" of ${where} must be a schema, such as z.number().default(4)`,
    )
  }
  if (!hasFunction) {
    if (params === undefined) return
    throw new ConfigError(`${where} has parameters: give defineScenario a function of them too`)
  }
  checkKeys(where, head, SCENARIO_KEYS)
  const stray = Object.keys(head).find((key) => key !== 'protocol' && !HEAD_KEYS.includes(key))
  if (stray) throw new ConfigError(`"${stray}" of ${where} belongs in what its function returns`)
}

/** Refuses a setup with an unknown key, or with a value of the wrong shape. */
export function checkSetup(name: string, setup: ScenarioSetup): void {
  const where = `the scenario "${name}"`
  const { protocol, nodes } = Object(setup) as Partial<ScenarioSetup>
  if (!protocol?.messages || !nodes) throw new ConfigError(`${where} needs a protocol and nodes`)
  checkKeys(where, setup, SCENARIO_KEYS)
  const stray = HEAD_KEYS.find((key) => key in setup)
  if (stray) throw new ConfigError(`"${stray}" of ${where} belongs before its function`)
  checkKeys(`"network" of ${where}`, setup.network ?? {}, NETWORK_KEYS)
  checkShapes(where, setup)
  const clientNames = new Set<string>()
  for (const client of setup.clients ?? []) {
    checkKeys(`a client of ${where}`, client, CLIENT_KEYS)
    checkClientValues(`a client of ${where}`, client)
    if (clientNames.has(client.name)) {
      throw new ConfigError(`${where} has two clients named "${client.name}"`)
    }
    clientNames.add(client.name)
  }
  const checks = (setup.checks ?? []).map((check) => check.name)
  const repeated = checks.find((check, index) => checks.indexOf(check) !== index)
  if (repeated !== undefined) throw new ConfigError(`${where} has two checks named "${repeated}"`)
}
