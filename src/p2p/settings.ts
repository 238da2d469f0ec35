import { amended } from '../base/amended.js'
import { toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import { NETWORK_DEFAULTS } from '../network/options.js'
import { GOSSIP_PROTOCOLS } from './names.js'
import type { DialOptions, InspectorOptions, MuxerName, NodeOptions } from './options.js'
import type { OverlayOptions, RouterName, UnicastOptions } from './options.js'

/** A node's options with every default filled in, and durations in milliseconds. */
export interface Settings {
  readonly router: RouterName
  readonly muxer: MuxerName
  /** The versions of gossipsub that it offers, newest first. */
  readonly gossipProtocols: readonly string[]
  readonly validationDelayMs: (channel: string) => number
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

/** A router would otherwise search its mesh for a peer that speaks 1.2, for every message. */
const NO_IDONTWANT = { idontwantMaxMessages: 0, idontwantMinDataSize: Infinity }

/** Lays the given fields over the defaults. A field that the defaults lack is a misspelling. */
export function withDefaults<T extends object>(name: string, defaults: T, given?: Partial<T>): T {
  const fields = Object.entries(given ?? {}).filter(([, value]) => value !== undefined)
  for (const [key] of fields) {
    if (Object.hasOwn(defaults, key)) continue
    throw new ConfigError(`${name} has no option "${key}"; ${suggest(key, Object.keys(defaults))}`)
  }
  return fields.length === 0 ? defaults : { ...defaults, ...Object.fromEntries(fields) }
}

export function overlayDefaults(given: OverlayOptions): Required<OverlayOptions> {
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
    idontwantMinBytes: 512,
    publishTimeout: '5s',
  }
}

function routerOverlay(overlay: Required<OverlayOptions>): Settings['overlay'] {
  const { D, Dlo, Dhi, Dscore, Dout, Dlazy, historyLength, historyGossip } = overlay
  const { floodPublish, gossipFactor, opportunisticGraftTicks, opportunisticGraftPeers } = overlay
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
    heartbeatInterval: toMs(overlay.heartbeat),
    mcacheLength: historyLength,
    idontwantMinDataSize: overlay.idontwantMinBytes,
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

/** The options must have been checked against `NODE_FIELDS`. */
export function resolveSettings(options: NodeOptions): Settings {
  const { inspector, idontwant = true, validationDelay: delay = 0 } = options
  const dial = withDefaults('dial', DIAL_DEFAULTS, options.dial)
  const unicast = withDefaults('unicast', UNICAST_DEFAULTS, options.unicast)
  const overlay = withDefaults('overlay', overlayDefaults(options.overlay ?? {}), options.overlay)
  return {
    router: options.router ?? 'chainsafe',
    muxer: options.muxer ?? 'yamux',
    gossipProtocols: GOSSIP_PROTOCOLS.slice(idontwant ? 0 : 1),
    validationDelayMs: (channel) =>
      toMs(typeof delay === 'object' ? (new Map(Object.entries(delay)).get(channel) ?? 0) : delay),
    maxGossipBytes: options.maxGossipBytes ?? NETWORK_DEFAULTS.maxGossipBytes,
    maxUnicastBytes: options.maxUnicastBytes ?? NETWORK_DEFAULTS.maxUnicastBytes,
    updateIntervalMs: toMs(options.updateInterval ?? '5s'),
    backoffMs: toMs(dial.backoff),
    maxBackoffMs: toMs(dial.maxBackoff),
    dialTimeoutMs: toMs(dial.timeout),
    dialConcurrency: dial.concurrency,
    publishTimeoutMs: toMs(overlay.publishTimeout),
    unicastTimeoutMs: toMs(unicast.timeout),
    unicastRetries: unicast.retries,
    unicastRetryDelayMs: toMs(unicast.retryDelay),
    unicastQueueBytes: unicast.queueBytes,
    inspector:
      inspector === false ? undefined : withDefaults('inspector', INSPECTOR_DEFAULTS, inspector),
    overlay: amended(routerOverlay(overlay), idontwant ? {} : NO_IDONTWANT),
  }
}
