import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { checkKnown, formatValue, suggest } from '../../base/text.js'
import type { Protocol } from '../../engine/protocol.js'
import { GOSSIP_BYTES_CEILING } from '../../network/options.js'
import type { OverlayOptions, Topology } from '../../p2p/options.js'
import type { ChannelScoreParams, ScoringOptions } from '../../p2p/scoring/score-options.js'
import { resolveSettings } from '../../p2p/settings.js'
import type { Client } from '../clients.js'
import type { NodeSettings } from '../scenario.js'
import { checkKeys } from './known-keys.js'

// A scenario file is run without a type check, and a wrong value must not be ignored.

type Test = (value: unknown, path: string, where: string) => void
/** A test for each key of a type. Leaving one out does not compile. */
type Tests<T> = Record<keyof Exclude<T, false | undefined>, Test>
type Setting<K extends keyof NodeSettings> = Tests<NodeSettings[K]>
type Scoring<K extends keyof ScoringOptions> = Tests<ScoringOptions[K]>

function must(wanted: string, fits: (value: unknown) => boolean): Test {
  return (value, path, where) => {
    if (fits(value)) return
    const shown = typeof value === 'string' ? JSON.stringify(value) : formatValue(value)
    throw new ConfigError(`"${path}" in ${where} must be ${wanted}, not ${shown}`)
  }
}

function isDuration(value: unknown, leastMs: number): boolean {
  try {
    return (typeof value === 'number' || typeof value === 'string') && toMs(value) >= leastMs
  } catch {
    return false
  }
}

const isObject = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

const numeric = (wanted: string, fits: (value: number) => boolean): Test =>
  must(wanted, (value) => typeof value === 'number' && fits(value))
const whole = (least: number, most = Infinity): Test =>
  numeric(
    `a whole number from ${least} ${most === Infinity ? 'up' : `to ${most}`}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  )

const number = numeric('a number', (value) => !Number.isNaN(value))
const amount = numeric('a number from 0 up', (value) => value >= 0)
const positive = numeric('a number above 0', (value) => value > 0)
const penalty = numeric('a number from 0 down', (value) => value <= 0)
const fraction = numeric('a number from 0 to 1', (value) => value >= 0 && value <= 1)
const duration = must('a duration such as 500ms, 30s or 2m', (value) => isDuration(value, 0))
const period = must('a duration of 1ms or more', (value) => isDuration(value, 1))
const flag = must('true or false', (value) => typeof value === 'boolean')
const text = must('a string', (value) => typeof value === 'string')
const callback = must('a function', (value) => typeof value === 'function')
const object = must('an object', isObject)
const names = must(
  'a list of names',
  (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
)
const steps = must(
  'a list of numbers above 0',
  (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    value.every((step) => typeof step === 'number' && step > 0),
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

/** An object with no other keys than these, of which the `needed` may not be left out. */
function nested(tests: Record<string, Test>, ...needed: string[]): Test {
  const known = Object.keys(tests)
  return (value, path, where) => {
    object(value, path, where)
    checkKeys(`"${path}" in ${where}`, value as object, known)
    checkEach(tests, value as object, `${path}.`, where)
    const missing = needed.find((key) => (value as Record<string, unknown>)[key] === undefined)
    if (missing !== undefined) throw new ConfigError(`"${path}" in ${where} needs "${missing}"`)
  }
}

/** An object whose keys are the user's own names. */
function each(test: Test): Test {
  return (value, path, where) => {
    object(value, path, where)
    for (const [key, entry] of Object.entries(value as object)) test(entry, `${path}.${key}`, where)
  }
}

const TOPOLOGY_KINDS = {
  star: nested({ kind: text, hub: text }, 'hub'),
  random: nested(
    {
      kind: text,
      degree: whole(2),
      seed: must('a number or a string', (value) => ['number', 'string'].includes(typeof value)),
    },
    'degree',
  ),
  dials: nested({ kind: text, dials: each(names) }, 'dials'),
} satisfies Record<Extract<Topology, { kind: string }>['kind'], Test>

const topology: Test = (value, path, where) => {
  if (typeof value === 'function') return
  if (isObject(value)) {
    const { kind } = value as { kind: keyof typeof TOPOLOGY_KINDS }
    oneOf(...Object.keys(TOPOLOGY_KINDS))(kind, `${path}.kind`, where)
    TOPOLOGY_KINDS[kind](value, path, where)
  } else oneOf('full-mesh', 'ring', 'line', 'star')(value, path, where)
}

// prettier-ignore
const scoring = nested({
  params: nested({
    topicScoreCap: amount, appSpecificWeight: number, IPColocationFactorWeight: penalty,
    IPColocationFactorThreshold: amount, IPColocationFactorWhitelist: names,
    behaviourPenaltyWeight: penalty, behaviourPenaltyThreshold: amount,
    behaviourPenaltyDecay: fraction, decayToZero: fraction, retainScore: amount,
    decayInterval: numeric('a number of milliseconds from 1000 up', (value) => value >= 1000),
  } satisfies Scoring<'params'>),
  channels: each(nested({
    topicWeight: amount, timeInMeshWeight: amount, timeInMeshQuantum: positive,
    timeInMeshCap: amount, firstMessageDeliveriesWeight: amount,
    firstMessageDeliveriesDecay: fraction, firstMessageDeliveriesCap: amount,
    meshMessageDeliveriesWeight: penalty, meshMessageDeliveriesDecay: fraction,
    meshMessageDeliveriesCap: amount, meshMessageDeliveriesThreshold: amount,
    meshMessageDeliveriesWindow: amount, meshMessageDeliveriesActivation: amount,
    meshFailurePenaltyWeight: penalty, meshFailurePenaltyDecay: fraction,
    invalidMessageDeliveriesWeight: penalty, invalidMessageDeliveriesDecay: fraction,
  } satisfies Tests<ChannelScoreParams>)),
  thresholds: nested({
    gossipThreshold: number, publishThreshold: number, graylistThreshold: number,
    acceptPXThreshold: number, opportunisticGraftThreshold: number,
  } satisfies Scoring<'thresholds'>),
  application: orFalse(nested({
    roles: each(number), banPenalty: penalty, inspectionPenalty: penalty, inspectionDecay: fraction,
  } satisfies Scoring<'application'>)),
} satisfies Setting<'scoring'>)

// prettier-ignore
const overlayFields = nested({
  D: amount, Dlo: amount, Dhi: amount, Dscore: amount, Dout: amount, Dlazy: amount,
  heartbeat: period, floodPublish: flag, gossipFactor: amount, historyLength: amount,
  historyGossip: amount, seenLifetime: duration, iwantFollowup: duration, pruneBackoff: duration,
  unsubscribeBackoff: duration, opportunisticGraftTicks: amount, opportunisticGraftPeers: amount,
  publishTimeout: duration,
} satisfies Setting<'overlay'>)

const overlay: Test = (value, path, where) => {
  overlayFields(value, path, where)
  // It refuses sizes that contradict each other.
  resolveSettings({ overlay: value as OverlayOptions })
}

// prettier-ignore
const SETTINGS = {
  maxGossipBytes: whole(1, GOSSIP_BYTES_CEILING), maxUnicastBytes: positive,
  inboundQueueSize: amount,
  inboundQueueBytes: amount, duplicateWindow: amount, authorization: flag, disallow: names,
  topology, overlay, scoring: orFalse(scoring),
  router: oneOf('chainsafe', 'libp2p'), muxer: oneOf('yamux', 'mplex'),
  updateInterval: period, connectionPruning: flag, dnsResolver: callback,
  metricsPort: whole(0, 65535), metricsHost: text, sampleInterval: duration, sampleStats: flag,
  linkLatency: duration, linkJitter: duration, processingLatency: duration,
  storageLatency: duration, tickInterval: duration, bandwidthBytesPerSecond: amount, ip: text,
  subscriptionFilter: must('true, false or a function', (value) =>
    typeof value === 'boolean' || typeof value === 'function'),
  misbehavior: orFalse(nested({
    penalty: positive, banThreshold: positive, decay: steps, heartbeat: duration,
  } satisfies Setting<'misbehavior'>)),
  unicastRateLimit: nested({
    messagesPerSecond: amount, burst: amount, bytesPerSecond: amount, lockout: duration,
  } satisfies Setting<'unicastRateLimit'>, 'messagesPerSecond'),
  dial: nested({
    backoff: period, maxBackoff: period, timeout: period, concurrency: positive,
  } satisfies Setting<'dial'>),
  gater: nested({ dial: callback, secured: callback } satisfies Setting<'gater'>),
  unicast: nested({
    timeout: period, retries: amount, retryDelay: duration, queueBytes: positive,
  } satisfies Setting<'unicast'>),
  inspector: orFalse(nested({
    maxEntries: amount, maxMessageIds: amount, maxMessages: amount, invalidTopics: amount,
    duplicateTopics: amount, duplicateMessageIds: amount, unknownMessageIds: amount,
    invalidMessages: amount,
  } satisfies Setting<'inspector'>)),
} satisfies Tests<NodeSettings>

// prettier-ignore
const CLIENT = {
  name: text, total: amount, maxInFlight: positive, ignoreNodes: names, latency: duration,
  retry: duration,
} satisfies Tests<Client>

export function checkSettingValues(where: string, settings: NodeSettings): void {
  checkEach(SETTINGS, settings, '', where)
}

function nodesIn(topology: Topology | undefined): string[] {
  if (typeof topology !== 'object' || topology.kind === 'random') return []
  return topology.kind === 'star' ? [topology.hub] : Object.entries(topology.dials).flat(2)
}

/** Refuses settings that name a node, member, role or channel which the scenario does not have. */
export function checkSettingNames(
  instances: readonly { name: string; member: string; role: string; settings: NodeSettings }[],
  protocol: Pick<Protocol, 'channels' | 'roles'>,
): void {
  // Most nodes share their settings, and a topology may name thousands.
  const given = <K extends keyof NodeSettings>(key: K): Set<NodeSettings[K]> =>
    new Set(instances.map(({ settings }) => settings[key]).filter(Boolean))
  const all = (key: 'name' | 'member' | 'role'): string[] => instances.map((node) => node[key])

  for (const topology of given('topology')) {
    const nodes = new Set(all('name'))
    const unknown = nodesIn(topology).filter((node) => !nodes.has(node))
    checkKnown('"topology"', 'node', unknown, [...nodes])
  }
  for (const members of given('disallow')) {
    checkKnown('"disallow"', 'member', members ?? [], all('member'))
  }
  for (const scoring of given('scoring')) {
    const { channels = {}, application } = scoring as ScoringOptions
    checkKnown('"scoring"', 'channel', Object.keys(channels), Object.keys(protocol.channels))
    if (!application) continue
    const roles = [...new Set([...Object.keys(protocol.roles), ...all('role')])]
    checkKnown('"scoring"', 'role', Object.keys(application.roles ?? {}), roles)
  }
}

export function checkClientValues(where: string, client: Client): void {
  text(client.name, 'name', where)
  amount(client.total, 'total', where)
  checkEach(CLIENT, client, '', where)
}
