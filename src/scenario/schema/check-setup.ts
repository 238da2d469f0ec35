// The keys of a scenario, each with its schema. A new key needs one line here.
import { z } from 'zod'
import { ConfigError } from '../../base/errors.js'
import { amount, anything, callback, depending, duration, flag } from '../../base/fields.js'
import { isFunction, isObject, listOf, must, names, options } from '../../base/fields.js'
import { positive, text, whole } from '../../base/fields.js'
import { checkOptions } from '../../base/problem.js'
import { checkKeys } from '../../base/text.js'
import { checkStreamProtocols } from '../../p2p/tap/protocols.js'
import { checkCondition } from '../checks/conditions.js'
import type { Client } from '../clients.js'
import { programSchema } from './program.js'
import { SETTING_FIELDS } from './settings.js'

const COMMAND_FIELDS = {
  command: must(
    "the program and its arguments, such as ['node', 'peer.js']",
    (words) => Array.isArray(words) && words.length > 0 && words.every(isWord),
  ),
  env: z.record(
    text,
    must('text', (value) => value === undefined || isWord(value)),
  ),
  image: text,
}

function isWord(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number'
}

const sharedPackages = options(
  { except: listOf("of packages, such as ['my-store']", (name) => typeof name === 'string') },
  'except',
)

const groupObject = options(
  {
    count: whole(0),
    role: text,
    // These are checked when the group is expanded, and `app` by its kind of member.
    settings: anything,
    corrupt: anything,
    twins: anything,
    ejected: anything,
    app: anything,
    program: programSchema,
    redial: flag,
    sharePackages: depending((value) => (isObject(value) ? sharedPackages : flag)),
    skipEncryption: flag,
    external: options(COMMAND_FIELDS, 'command'),
  },
  'count',
)
const notAGroup = must('an object, such as { count: 4 }', () => false)
const group = depending((value) => (isObject(value) ? groupObject : notAGroup))

const client = options<Client>(
  {
    name: text,
    total: amount,
    maxInFlight: positive,
    ignoreNodes: names,
    latency: duration,
    retry: duration,
  },
  'name',
  'total',
)

const outsideAttacker = options({ ...COMMAND_FIELDS, name: text }, 'command')
const ownAttacker = must(
  'a function, an orchestrator, { setup } or { command }',
  (value) =>
    !value ||
    isFunction(value) ||
    (isObject(value) && (isFunction(value.setup) || isFunction(value.register))),
)

const SETUP_FIELDS = {
  protocol: must('what defineProtocol returns', (value) => isObject(value) && 'messages' in value),
  nodes: z.record(text, group, 'it must be groups by name, such as { replica: { count: 4 } }'),
  network: options({ ...SETTING_FIELDS, id: text, signedGossip: flag }),
  attacker: depending((value) =>
    isObject(value) && value.command ? outsideAttacker : ownAttacker,
  ),
  streams: anything,
  faults: listOf('of rules, such as [when(messages()).drop()]', isObject),
  clients: z.array(client, 'it must be a list, such as clients(1, { total: 5 })'),
  script: callback,
  until: depending((value) => (isWord(value) ? duration : anything)),
  deadline: duration,
  checks: listOf(
    "of checks, such as [agreement('commit')]",
    (check) => isObject(check) && isFunction(check.watch),
  ),
  measures: listOf('of functions, such as [(run) => ({ onEvent, onEnd })]', isFunction),
  stopWhenBroken: flag,
  maxLag: duration,
  warnings: listOf("of sentences, such as ['a doubt']", (item) => typeof item === 'string'),
}

const HEAD_FIELDS = {
  name: text,
  description: text,
  runtime: must("a name, such as 'sim'", (value) => typeof value === 'string'),
  params: z.record(
    text,
    must(
      'a schema, such as z.number().default(4)',
      (value) => isObject(value) && isFunction(value.safeParse),
    ),
  ),
}

const HEAD_KEYS = Object.keys(HEAD_FIELDS)
const SCENARIO_KEYS = [...Object.keys(SETUP_FIELDS), ...HEAD_KEYS]
const headSchema = z.looseObject(HEAD_FIELDS).partial()
const setupSchema = options(SETUP_FIELDS, 'nodes')

/** Refuses what `defineScenario` was given, if it is wrong whatever the parameters. */
export function checkHead(head: object, hasFunction: boolean): void {
  const { name, params } = Object(head) as Record<string, unknown>
  if (typeof name !== 'string' || name === '') throw new ConfigError('a scenario needs a name')
  const where = `the scenario "${name}"`
  checkOptions(where, headSchema, head)
  if (!hasFunction) {
    // An application or a program is handed the parameters itself.
    const groups = Object.values(Object(Reflect.get(head, 'nodes')) as Record<string, object>)
    const handedOn = groups.some((group) => 'app' in Object(group) || 'program' in Object(group))
    if (params === undefined || handedOn) return
    throw new ConfigError(`${where} has parameters: give defineScenario a function of them too`)
  }
  checkKeys(where, head, SCENARIO_KEYS)
  const stray = Object.keys(head).find((key) => key !== 'protocol' && !HEAD_KEYS.includes(key))
  if (stray) throw new ConfigError(`"${stray}" of ${where} belongs in what its function returns`)
}

type Named = readonly { readonly name: string }[]

/** Refuses a setup with an unknown key, or with a value of the wrong shape. */
export function checkSetup(
  name: string,
  setup: {
    readonly until?: unknown
    readonly streams?: unknown
    readonly clients?: Named
    readonly checks?: Named
  },
): void {
  const where = `the scenario "${name}"`
  checkKeys(where, setup, SCENARIO_KEYS)
  const stray = HEAD_KEYS.find((key) => key in setup)
  if (stray) throw new ConfigError(`"${stray}" of ${where} belongs before its function`)
  checkOptions(where, setupSchema, setup)
  const { until, streams } = setup
  if (streams !== undefined) checkStreamProtocols(streams)
  if (until !== undefined && !isWord(until)) checkCondition(`"until" of ${where}`, until)
  for (const key of ['clients', 'checks'] as const) {
    const seen = new Set<string>()
    const repeated = setup[key]?.find((item) => seen.size === seen.add(item.name).size)
    if (repeated) throw new ConfigError(`${where} has two ${key} named "${repeated.name}"`)
  }
}
