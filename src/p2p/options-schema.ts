import { z } from 'zod'
import type { Duration } from '../base/duration.js'
import { amount, anything, callback, depending, duration, durationFrom } from '../base/fields.js'
import { flag, isFunction, isObject, names, numeric, options } from '../base/fields.js'
import {
  orFalse,
  period,
  positive,
  seed,
  syncCallback,
  text,
  whole,
  withRules,
} from '../base/fields.js'
import type { Fields } from '../base/fields.js'
import { checkOptions, type Problem } from '../base/problem.js'
import { NETWORK_FIELDS, type UNDERLAY_KEYS } from '../network/options-schema.js'
import type { DialOptions, GaterOptions, InspectorOptions, NodeOptions } from './options.js'
import type { OverlayOptions, UnicastOptions } from './options.js'
import { MUXER_NAMES, ROUTER_NAMES } from './options.js'
import {
  CHANNEL_SCORE_DEFAULTS,
  SCORE_DEFAULTS,
  THRESHOLD_DEFAULTS,
} from './scoring/score-options.js'
import type { ApplicationScoreParams, ScoringOptions } from './scoring/score-options.js'
import { overlayProblems, paramProblems } from './scoring/score-rules.js'
import { thresholdProblems, topicProblems } from './scoring/score-rules.js'
import { scoreSchemas } from './scoring/score-schema.js'
import { overlayDefaults, withDefaults } from './settings.js'

const topologyName = z.enum(['full-mesh', 'ring', 'line', 'star'])
const topologyKind = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('star'), hub: text }),
  z.strictObject({ kind: z.literal('random'), degree: whole(2), seed: seed.optional() }),
  z.strictObject({ kind: z.literal('dials'), dials: z.record(text, names) }),
])

export const topologySchema = depending((value) => {
  if (isFunction(value)) return anything
  return isObject(value) ? topologyKind : topologyName
})

const anyNumber = numeric('a number', (value) => !Number.isNaN(value))

const finite = (value: unknown): unknown =>
  value === Infinity || value === -Infinity ? Math.sign(value) * Number.MAX_SAFE_INTEGER : value

/** A schema with the rules that hold once its defaults are filled in. */
function overDefaults<T extends object>(
  schema: z.ZodType,
  defaultsFor: (given: Partial<T>) => T,
  rules: (values: T, given: object) => Iterable<Problem>,
): z.ZodType {
  return withRules<Partial<T>>(schema, (given) =>
    rules(withDefaults('', defaultsFor(given), given), given),
  )
}

function routerSchemas(): Record<'scoring' | 'overlay', z.ZodType> {
  const { topic, params, thresholds, overlay } = scoreSchemas({
    time: (leastMs) =>
      numeric(`a number of milliseconds from ${leastMs} up`, (ms) => ms >= leastMs) as z.ZodNumber,
    duration: (leastMs) => durationFrom(leastMs) as z.ZodType<Duration, Duration>,
    flag,
    limit: (schema) => z.preprocess(finite, schema) as z.ZodType<number, number>,
  })
  const penalty = numeric('a number from 0 down', (value) => value <= 0)
  const application = options<ApplicationScoreParams>({
    roles: z.record(text, anyNumber),
    banPenalty: penalty,
    inspectionPenalty: penalty,
    inspectionDecay: numeric('a number from 0 to 1', (value) => value >= 0 && value <= 1),
  })
  return {
    scoring: options<ScoringOptions>({
      params: overDefaults(params, () => SCORE_DEFAULTS, paramProblems),
      channels: z.record(
        text,
        overDefaults(topic, () => CHANNEL_SCORE_DEFAULTS, topicProblems),
      ),
      thresholds: overDefaults(thresholds, () => THRESHOLD_DEFAULTS, thresholdProblems),
      application: orFalse(application),
    }),
    overlay: overDefaults<Required<OverlayOptions>>(
      overlay.extend({ publishTimeout: duration.optional() }),
      overlayDefaults,
      overlayProblems,
    ),
  }
}

// Built on first use: they are most of the schema, and few scenarios set either.
let router: ReturnType<typeof routerSchemas> | undefined

const P2P_FIELDS: Record<(typeof UNDERLAY_KEYS)[number], z.ZodType> = {
  router: z.enum(ROUTER_NAMES),
  muxer: z.enum(MUXER_NAMES),
  topology: topologySchema,
  overlay: depending(() => (router ??= routerSchemas()).overlay),
  scoring: orFalse(depending(() => (router ??= routerSchemas()).scoring)),
  updateInterval: period,
  connectionPruning: flag,
  dnsResolver: callback,
  metricsPort: whole(0, 65535),
  metricsHost: text,
  sampleInterval: duration,
  sampleStats: flag,
  countBytesAfter: duration,
  idontwant: flag,
  validationDelay: depending((value) => (isObject(value) ? z.record(text, duration) : duration)),
  subscriptionFilter: depending((value) => (typeof value === 'boolean' ? flag : syncCallback)),
  dial: options<DialOptions>({
    backoff: period,
    maxBackoff: period,
    timeout: period,
    concurrency: numeric('a number from 1 up', (value) => value >= 1),
  }),
  gater: options<GaterOptions>({ dial: syncCallback, secured: syncCallback }),
  unicast: options<UnicastOptions>({
    timeout: period,
    retries: amount,
    retryDelay: duration,
    queueBytes: positive,
  }),
  inspector: orFalse(
    options<InspectorOptions>({
      maxEntries: amount,
      maxMessageIds: amount,
      maxMessages: amount,
      invalidTopics: amount,
      duplicateTopics: amount,
      duplicateMessageIds: amount,
      unknownMessageIds: amount,
      invalidMessages: amount,
    }),
  ),
}

/** The options of a libp2p node and of the network above it. */
export const NODE_FIELDS: Fields<NodeOptions> = { ...NETWORK_FIELDS, ...P2P_FIELDS }

const anyThresholds = options(
  Object.fromEntries(Object.keys(THRESHOLD_DEFAULTS).map((key) => [key, anyNumber])),
)

/**
 * Checks a node's options against a schema that has `NODE_FIELDS`. A corrupt node's thresholds may
 * lie outside the specification: one above 0 is how a stock router is made to ignore gossip.
 */
export function checkNodeOptions(
  where: string,
  schema: z.ZodType,
  given: unknown,
  corrupt: boolean,
): void {
  if (corrupt && isObject(given) && isObject(given.scoring)) {
    const { thresholds = {}, ...scoring } = given.scoring
    checkOptions(`"scoring.thresholds" of ${where}`, anyThresholds, thresholds)
    checkOptions(where, schema, { ...given, scoring })
  } else checkOptions(where, schema, given)
}

const ownSchema = options(NODE_FIELDS)

/** Checks the options of a node built by hand. A scenario's are checked before its run. */
export function checkOwnOptions(self: string, given: unknown, corrupt: boolean): void {
  checkNodeOptions(`the options of ${self}`, ownSchema, given ?? {}, corrupt)
}
