import {
  amount,
  anything,
  duration,
  flag,
  must,
  names,
  numeric,
  options,
  orFalse,
} from '../base/fields.js'
import { positive, whole, type Fields } from '../base/fields.js'
import type { MisbehaviorOptions } from './inbound/misbehavior.js'
import { GOSSIP_BYTES_CEILING, type NetworkOptions, type UnicastRateLimit } from './options.js'

const steps = must(
  'a list of numbers above 0',
  (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    value.every((step) => typeof step === 'number' && step > 0),
)

/** The options of a node that hold on every runtime. */
export const NETWORK_FIELDS: Fields<NetworkOptions> = {
  maxGossipBytes: whole(1, GOSSIP_BYTES_CEILING),
  maxUnicastBytes: positive,
  inboundQueueSize: amount,
  inboundQueueBytes: amount,
  duplicateWindow: numeric('a number from 1 up', (value) => value >= 1),
  authorization: flag,
  disallow: names,
  misbehavior: orFalse(
    options<MisbehaviorOptions>({
      penalty: positive,
      banThreshold: positive,
      decay: steps,
      heartbeat: duration,
    }),
  ),
  unicastRateLimit: options<UnicastRateLimit>(
    { messagesPerSecond: amount, burst: amount, bytesPerSecond: amount, lockout: duration },
    'messagesPerSecond',
  ),
}

/** The options of a libp2p node, which a network accepts because both are given the same object. */
// prettier-ignore
export const UNDERLAY_KEYS = [
  'router', 'muxer', 'topology', 'overlay', 'scoring', 'updateInterval', 'connectionPruning',
  'dnsResolver', 'metricsPort', 'metricsHost', 'sampleInterval', 'sampleStats',
  'subscriptionFilter', 'dial', 'gater', 'unicast', 'inspector', 'idontwant', 'validationDelay',
  'countBytesAfter',
] as const

export const OPTION_KEYS: readonly string[] = [...Object.keys(NETWORK_FIELDS), ...UNDERLAY_KEYS]

export const networkOptionsSchema = options({
  ...Object.fromEntries(UNDERLAY_KEYS.map((key) => [key, anything])),
  ...NETWORK_FIELDS,
})
