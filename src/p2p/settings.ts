import { toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import { NETWORK_DEFAULTS } from '../network/options.js'
import type { DialOptions, InspectorOptions, MuxerName, NodeOptions } from './options.js'
import type { OverlayOptions, RouterName, UnicastOptions } from './options.js'

/** A node's options with every default filled in, and durations in milliseconds. */
export interface Settings {
  readonly router: RouterName
  readonly muxer: MuxerName
  readonly maxGossipBytes: number
  readonly maxUnicastBytes: number
  readonly updateIntervalMs: number
  readonly backoffMs: number
  readonly maxBackoffMs: number
  readonly dialTimeoutMs: number
  readonly dialConcurrency: number
  readonly publishTimeoutMs: number
  readonly unicastTimeoutMs: number
  readonly unicastRetries: number
  readonly unicastRetryDelayMs: number
  readonly unicastQueueBytes: number
  readonly inspector: Required<InspectorOptions> | undefined
  /** Under the routers' own names. */
  readonly overlay: Readonly<Record<string, number | boolean>>
}

const DIAL_DEFAULTS: Required<DialOptions> = {
  backoff: '250ms',
  maxBackoff: '10s',
  timeout: '30s',
  concurrency: 8,
}

const UNICAST_DEFAULTS: Required<UnicastOptions> = {
  timeout: '10s',
  retries: 3,
  retryDelay: '1s',
  queueBytes: 1024 * 1024,
}

const INSPECTOR_DEFAULTS: Required<InspectorOptions> = {
  maxEntries: 1000,
  maxMessageIds: 5000,
  maxMessages: 5000,
  invalidTopics: 0,
  duplicateTopics: 10,
  duplicateMessageIds: 100,
  unknownMessageIds: 500,
  invalidMessages: 0,
}

function choose<T extends string>(what: string, value: T | undefined, valid: [T, ...T[]]): T {
  if (value === undefined) return valid[0]
  if (valid.includes(value)) return value
  throw new ConfigError(`unknown ${what} "${value}"; ${suggest(value, valid)}`)
}

function atLeast(least: number, name: string, value: number): number {
  if (typeof value === 'number' && value >= least) return value
  throw new ConfigError(`the option ${name} must be ${least} or more, not ${value}`)
}

function period(name: string, duration: Duration): number {
  return atLeast(1, name, toMs(duration))
}

/** Lays the given fields over the defaults. A field that the defaults lack is a misspelling. */
export function withDefaults<T extends object>(name: string, defaults: T, given?: Partial<T>): T {
  const fields = Object.entries(given ?? {}).filter(([, value]) => value !== undefined)
  for (const [key] of fields) {
    if (Object.hasOwn(defaults, key)) continue
    throw new ConfigError(`${name} has no option "${key}"; ${suggest(key, Object.keys(defaults))}`)
  }
  return fields.length === 0 ? defaults : { ...defaults, ...Object.fromEntries(fields) }
}

function overlayDefaults(given: OverlayOptions): Required<OverlayOptions> {
  const { D = 6, Dlo = Math.min(4, D), historyLength = 5 } = given
  return {
    D,
    Dlo,
    Dhi: Math.max(12, D),
    Dscore: Math.min(4, D),
    Dlazy: 6,
    Dout: Math.max(0, Math.min(2, Dlo - 1, Math.floor(D / 2))),
    heartbeat: '1s',
    floodPublish: true,
    gossipFactor: 0.25,
    historyLength,
    historyGossip: Math.min(3, historyLength),
    seenLifetime: '2m',
    iwantFollowup: '3s',
    pruneBackoff: '1m',
    unsubscribeBackoff: '10s',
    opportunisticGraftTicks: 60,
    opportunisticGraftPeers: 2,
    publishTimeout: '5s',
  }
}

function routerOverlay(overlay: Required<OverlayOptions>): Settings['overlay'] {
  const { D, Dlo, Dhi, Dscore, Dout, Dlazy, historyLength, historyGossip } = overlay
  const { floodPublish, gossipFactor, opportunisticGraftTicks, opportunisticGraftPeers } = overlay
  if (!(Dlo >= 0 && Dlo <= D && D <= Dhi)) {
    throw new ConfigError(`overlay needs 0 <= Dlo <= D <= Dhi, but has ${Dlo}, ${D} and ${Dhi}`)
  }
  return {
    D,
    Dlo,
    Dhi,
    Dscore,
    Dout,
    Dlazy,
    floodPublish,
    gossipFactor,
    opportunisticGraftTicks,
    opportunisticGraftPeers,
    heartbeatInterval: period('overlay.heartbeat', overlay.heartbeat),
    mcacheLength: atLeast(Math.max(1, historyGossip), 'overlay.historyLength', historyLength),
    mcacheGossip: historyGossip,
    seenTTL: toMs(overlay.seenLifetime),
    gossipsubIWantFollowupMs: toMs(overlay.iwantFollowup),
    pruneBackoff: wholeSeconds(overlay.pruneBackoff),
    // The routers spell it so.
    unsubcribeBackoff: wholeSeconds(overlay.unsubscribeBackoff),
  }
}

// A PRUNE carries its back-off in seconds, and the two ends must agree on it.
function wholeSeconds(duration: Duration): number {
  return Math.max(1, Math.ceil(toMs(duration) / 1000)) * 1000
}

export function resolveSettings(options: NodeOptions): Settings {
  const { inspector } = options
  const dial = withDefaults('dial', DIAL_DEFAULTS, options.dial)
  const unicast = withDefaults('unicast', UNICAST_DEFAULTS, options.unicast)
  const overlay = withDefaults('overlay', overlayDefaults(options.overlay ?? {}), options.overlay)
  return {
    router: choose('router', options.router, ['chainsafe', 'libp2p']),
    muxer: choose('muxer', options.muxer, ['yamux', 'mplex']),
    maxGossipBytes: options.maxGossipBytes ?? NETWORK_DEFAULTS.maxGossipBytes,
    maxUnicastBytes: options.maxUnicastBytes ?? NETWORK_DEFAULTS.maxUnicastBytes,
    updateIntervalMs: period('updateInterval', options.updateInterval ?? '5s'),
    backoffMs: period('dial.backoff', dial.backoff),
    maxBackoffMs: period('dial.maxBackoff', dial.maxBackoff),
    dialTimeoutMs: period('dial.timeout', dial.timeout),
    dialConcurrency: atLeast(1, 'dial.concurrency', dial.concurrency),
    publishTimeoutMs: toMs(overlay.publishTimeout),
    unicastTimeoutMs: period('unicast.timeout', unicast.timeout),
    unicastRetries: atLeast(0, 'unicast.retries', unicast.retries),
    unicastRetryDelayMs: toMs(unicast.retryDelay),
    unicastQueueBytes: atLeast(1, 'unicast.queueBytes', unicast.queueBytes),
    inspector:
      inspector === false ? undefined : withDefaults('inspector', INSPECTOR_DEFAULTS, inspector),
    overlay: routerOverlay(overlay),
  }
}
