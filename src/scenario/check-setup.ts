import { ConfigError, errorText } from '../codec/errors.js'
import { toMs, type Duration } from '../network/duration.js'
import { checkClientValues } from './check-values.js'
import { checkCondition } from './conditions.js'
import { checkKeys, CLIENT_KEYS, SETTING_KEYS, SETUP_KEYS } from './known-keys.js'
import type { ScenarioSetup } from './scenario.js'

const NETWORK_KEYS = ['id', 'signedGossip', ...SETTING_KEYS]

const isFunction = (value: unknown): boolean => typeof value === 'function'
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null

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

// A scenario file is run without a type check.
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
  if (attacker && !isFunction(attacker) && !isObject(attacker)) {
    throw new ConfigError(`"attacker" of ${where} must be a function or an object`)
  }
}

/** Refuses a setup with an unknown key, or with a value of the wrong shape. */
export function checkSetup(name: string, setup: ScenarioSetup): void {
  const where = `the scenario "${name}"`
  const { protocol, nodes } = Object(setup) as Partial<ScenarioSetup>
  if (!protocol?.messages || !nodes) throw new ConfigError(`${where} needs a protocol and nodes`)
  checkKeys(where, setup, SETUP_KEYS)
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
