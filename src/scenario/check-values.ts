import { ConfigError } from '../codec/errors.js'
import { formatValue, suggest } from '../codec/text.js'
import { toMs } from '../network/duration.js'
import type { Client } from './clients.js'
import { checkKeys } from './known-keys.js'
import type { NodeSettings } from './scenario.js'

// A scenario file is run without a type check, and a wrong value must not be ignored.

type Test = (value: unknown, path: string, where: string) => void
/** A test for each key of a type. Leaving one out does not compile. */
type Tests<T> = Record<keyof Exclude<T, false | undefined>, Test>
type Setting<K extends keyof NodeSettings> = Tests<NodeSettings[K]>

function must(wanted: string, fits: (value: unknown) => boolean): Test {
  return (value, path, where) => {
    if (fits(value)) return
    const shown = typeof value === 'string' ? JSON.stringify(value) : formatValue(value)
    throw new ConfigError(`"${path}" in ${where} must be ${wanted}, not ${shown}`)
  }
}

function isDuration(value: unknown): boolean {
  try {
    return (typeof value === 'number' || typeof value === 'string') && toMs(value) >= 0
  } catch {
    return false
  }
}

const isObject = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

const amount = must('a number from 0 up', (value) => typeof value === 'number' && value >= 0)
const positive = must('a number above 0', (value) => typeof value === 'number' && value > 0)
const duration = must('a duration such as 500ms, 30s or 2m', isDuration)
const flag = must('true or false', (value) => typeof value === 'boolean')
const text = must('a string', (value) => typeof value === 'string')
const callback = must('a function', (value) => typeof value === 'function')
const object = must('an object', isObject)
const names = must(
  'a list of names',
  (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
)
const oneOf =
  (...words: string[]): Test =>
  (value, path) => {
    if (words.some((word) => word === value)) return
    const given = typeof value === 'string' ? value : formatValue(value)
    throw new ConfigError(`unknown ${path} "${given}"; ${suggest(given, words)}`)
  }
const orFalse =
  (test: Test): Test =>
  (value, path, where) => {
    if (value !== false) test(value, path, where)
  }

function checkEach(
  tests: Record<string, Test>,
  given: object,
  prefix: string,
  where: string,
): void {
  for (const [key, value] of Object.entries(given)) {
    if (value !== undefined) tests[key]?.(value, prefix + key, where)
  }
}

function nested(tests: Record<string, Test>): Test {
  const known = Object.keys(tests)
  return (value, path, where) => {
    object(value, path, where)
    checkKeys(`"${path}" in ${where}`, value as object, known)
    checkEach(tests, value as object, `${path}.`, where)
  }
}

// prettier-ignore
const SETTINGS = {
  maxGossipBytes: positive, maxUnicastBytes: positive, inboundQueueSize: amount,
  inboundQueueBytes: amount, duplicateWindow: amount, authorization: flag, disallow: names,
  misbehavior: orFalse(object), scoring: orFalse(object),
  router: oneOf('chainsafe', 'libp2p'), muxer: oneOf('yamux', 'mplex'),
  updateInterval: duration, connectionPruning: flag, dnsResolver: callback,
  metricsPort: amount, metricsHost: text, sampleInterval: duration, sampleStats: flag,
  linkLatency: duration, linkJitter: duration, processingLatency: duration,
  storageLatency: duration, tickInterval: duration, bandwidthBytesPerSecond: amount, ip: text,
  subscriptionFilter: must('true, false or a function', (value) =>
    typeof value === 'boolean' || typeof value === 'function'),
  unicastRateLimit: nested({
    messagesPerSecond: amount, burst: amount, bytesPerSecond: amount, lockout: duration,
  } satisfies Setting<'unicastRateLimit'>),
  dial: nested({
    backoff: duration, maxBackoff: duration, timeout: duration, concurrency: amount,
  } satisfies Setting<'dial'>),
  gater: nested({ dial: callback, secured: callback } satisfies Setting<'gater'>),
  unicast: nested({
    timeout: duration, retries: amount, retryDelay: duration, queueBytes: amount,
  } satisfies Setting<'unicast'>),
  overlay: nested({
    D: amount, Dlo: amount, Dhi: amount, Dscore: amount, Dout: amount, Dlazy: amount,
    heartbeat: duration, floodPublish: flag, gossipFactor: amount, historyLength: amount,
    historyGossip: amount, seenLifetime: duration, iwantFollowup: duration, pruneBackoff: duration,
    unsubscribeBackoff: duration, opportunisticGraftTicks: amount, opportunisticGraftPeers: amount,
    publishTimeout: duration,
  } satisfies Setting<'overlay'>),
  inspector: orFalse(nested({
    maxEntries: amount, maxMessageIds: amount, maxMessages: amount, invalidTopics: amount,
    duplicateTopics: amount, duplicateMessageIds: amount, unknownMessageIds: amount,
    invalidMessages: amount,
  } satisfies Setting<'inspector'>)),
} satisfies Tests<Omit<NodeSettings, 'topology'>>

// prettier-ignore
const CLIENT = {
  name: text, total: amount, maxInFlight: positive, ignoreNodes: names, latency: duration,
  retry: duration,
} satisfies Tests<Client>

export function checkSettingValues(where: string, settings: NodeSettings): void {
  checkEach(SETTINGS, settings, '', where)
}

export function checkClientValues(where: string, client: Client): void {
  text(client.name, 'name', where)
  amount(client.total, 'total', where)
  checkEach(CLIENT, client, '', where)
}
