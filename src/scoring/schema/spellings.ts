// Parameters as other routers and the specification spell them, turned into an experiment's own.
import { isObject } from '../../base/fields.js'
import type { Problem } from '../../base/problem.js'
import type { Path } from '../../base/text.js'
import { parameters } from './experiment.js'
import { refuse } from './problem.js'

type Section = keyof typeof parameters

/** Names that differ by more than letter case and underscores. */
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  D: ['mesh_n'],
  Dlo: ['D_low', 'mesh_n_low'],
  Dhi: ['D_high', 'mesh_n_high'],
  Dscore: ['retain_scores'],
  Dout: ['mesh_outbound_min', 'outbound_min'],
  Dlazy: ['gossip_lazy'],
  heartbeat: ['HeartbeatInterval'],
  historyLength: ['mcache_len', 'mcacheLength'],
  historyGossip: ['mcache_gossip'],
  seenLifetime: ['seen_ttl', 'SeenMessagesTTL', 'TimeCacheDuration', 'duplicate_cache_time'],
  iwantFollowup: ['IWantFollowupTime', 'gossipsubIWantFollowupMs'],
  unsubscribeBackoff: ['unsubcribeBackoff'],
  idontwantMinBytes: [
    'IDontWantMessageThreshold',
    'idontwant_message_size_threshold',
    'idontwantMinDataSize',
  ],
  topicScoreCap: ['TopicCap'],
  IPColocationFactorWhitelist: ['IPColocationWhitelist'],
  score: ['PeerScoreParams', 'scoreParams'],
  thresholds: ['PeerScoreThresholds', 'scoreThresholds'],
  overlay: ['GossipSubParams'],
}

/** Parameters of the Go, Rust and JavaScript routers that an experiment has no use for. */
const WITHOUT_EFFECT = `SkipAtomicValidation AppSpecificScore SeenMsgTTL slow_peer_weight
  slow_peer_threshold slow_peer_decay GossipRetransmission gossip_retransimission
  HeartbeatInitialDelay SlowHeartbeatWarning FanoutTTL PrunePeers do_px Connectors
  MaxPendingConnections ConnectionTimeout DirectConnectTicks DirectConnectInitialDelay
  check_explicit_peers_ticks GraftFloodThreshold backoff_slack MaxIHaveLength MaxIHaveMessages
  MaxIDontWantLength MaxIDontWantMessages idontwantMaxMessages IDontWantMessageTTL
  idontwant_on_publish max_transmit_size max_messages_per_rpc validate_messages validation_mode
  allow_self_origin published_message_ids_cache_time connection_handler_queue_len`.split(/\s+/)

const TIME =
  /(Quantum|Window|Activation|Interval|Backoff|Lifetime|Followup)$|^(heartbeat|retainScore)$/
const UNITS_MS = new Map<unknown, number>([
  ['ns', 1e-6],
  ['ms', 1],
  ['s', 1000],
])

const fold = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[_-]/g, '')
    .replace(/^gossipsub/, '')
    .replace('behavior', 'behaviour')
    .replace('delivery', 'deliveries')

const spellingsOf = (keys: readonly string[]): Map<string, string> =>
  new Map(keys.flatMap((key) => [key, ...(ALIASES[key] ?? [])].map((name) => [fold(name), key])))

const IGNORED = new Set(WITHOUT_EFFECT.map(fold))
const SECTION_NAMES = spellingsOf(['score', 'thresholds', 'overlay'])
const SECTIONS = new Map(
  Object.entries(parameters).map(([name, { shape }]) => [name, spellingsOf(Object.keys(shape))]),
)
const PLACES: Readonly<Record<string, string>> = {
  topic: 'under "score" in a topic',
  params: 'under "score", at the top or in a group',
  thresholds: 'under "thresholds"',
  overlay: 'under "overlay"',
}

/** What is left of a path inside the experiment or one of its groups. */
const withinGroup = (path: Path): Path =>
  path[0] === 'groups' && path.length > 1 ? path.slice(2) : path

/** Which set of parameters the keys at a path belong to, if any. */
function sectionAt(path: Path): Section | undefined {
  if (path.length === 3 && path[0] === 'topics' && path[2] === 'score') return 'topic'
  const [key, deeper] = withinGroup(path)
  if (deeper !== undefined) return undefined
  return key === 'score' ? 'params' : key === 'thresholds' || key === 'overlay' ? key : undefined
}

/** The experiment's own name for a key that stands at `path`. */
export function ownName(path: Path, key: string): string {
  const names = withinGroup(path).length === 0 ? SECTION_NAMES : SECTIONS.get(sectionAt(path) ?? '')
  return names?.get(fold(key)) ?? key
}

/** Where a parameter belongs, for one that was put somewhere else. */
export function placeOfParameter(key: string): string | undefined {
  if (fold(key) === 'idontwant') return 'at the top, or in a group'
  const [section = ''] = [...SECTIONS].find(([, names]) => names.has(fold(key))) ?? []
  return PLACES[section]
}

/** An experiment in its own spelling. */
export interface Respelt {
  readonly value: unknown
  /** The keys that were left out. */
  readonly doubts: readonly Problem[]
  /** A path as it was written. */
  readonly written: (path: Path) => Path
}

class Speller {
  readonly doubts: Problem[] = []
  readonly origins = new Map<string, Path>()
  /** Go and Rust keep these inside the score parameters. */
  readonly topicScores = new Map<string, unknown>()
  readonly #unit: unknown
  readonly #unitMs: number | undefined

  constructor(unit: unknown) {
    this.#unit = unit
    this.#unitMs = UNITS_MS.get(typeof unit === 'string' ? unit.trim().toLowerCase() : unit)
  }

  read(value: unknown, path: Path, written: Path): unknown {
    const key = String(path.at(-1))
    this.origins.set(JSON.stringify(path), written)
    if (sectionAt(path.slice(0, -1)) && TIME.test(key)) return this.#time(value, path, written)
    const isNumber = typeof value === 'string' && /^-?\d+(_\d+)+(\.\d+)?$/.test(value)
    if (isNumber && path.length > 1) return Number(value.replaceAll('_', ''))
    if (isNumber && key.endsWith('PerSecond')) return Number(value.replaceAll('_', ''))
    return isObject(value) && path.length < 5 ? this.#fields(value, path, written) : value
  }

  #fields(fields: Record<string, unknown>, path: Path, written: Path): object {
    const section = sectionAt(path)
    const own = new Map<string, unknown>()
    for (const [given, value] of Object.entries(fields)) {
      const key = ownName(path, given)
      const [here, asWritten] = [
        [...path, key],
        [...written, given],
      ]
      if (section && IGNORED.has(fold(given))) {
        this.origins.set(JSON.stringify(here), asWritten)
        this.doubts.push({
          path: here,
          message: 'it has no effect on these routers, and is left out',
        })
      } else if (section === 'params' && path.length === 1 && fold(given) === 'topics') {
        this.#topics(value ?? {}, asWritten)
      } else if (own.has(key)) refuse(asWritten, `it is ${key}, which is given already`)
      // Go writes an empty list as null.
      else if (value === null && key === 'IPColocationFactorWhitelist') continue
      else own.set(key, this.read(value, here, asWritten))
    }
    return Object.fromEntries(own)
  }

  #topics(topics: unknown, written: Path): void {
    if (!isObject(topics)) refuse(written, "it must hold each topic's parameters, by its name")
    for (const [name, score] of Object.entries(topics)) {
      this.topicScores.set(name, this.read(score, ['topics', name, 'score'], [...written, name]))
    }
  }

  #time(value: unknown, path: Path, written: Path): unknown {
    const inMs = (ms: number): string => `${Number(ms.toFixed(6))}ms`
    // As Rust's serde writes a duration.
    if (isObject(value) && typeof value.secs === 'number') {
      const other = Object.keys(value).find((key) => key !== 'secs' && key !== 'nanos')
      if (other !== undefined) refuse([...written, other], 'a duration has only secs and nanos')
      const nanos = Number(value.nanos ?? 0)
      if (Number.isNaN(nanos)) refuse([...written, 'nanos'], 'it must be a number')
      return inMs(value.secs * 1000 + nanos / 1e6)
    }
    const number =
      typeof value === 'string' && /^\d[\d_]*$/.test(value)
        ? Number(value.replaceAll('_', ''))
        : value
    if (typeof number !== 'number' || number <= 0) return number
    const unitMs = String(written.at(-1)).endsWith('Ms') ? 1 : this.#unitMs
    if (unitMs !== undefined) return inMs(number * unitMs)
    if (this.#unit !== undefined) {
      const units = [...UNITS_MS.keys()].join(', ')
      refuse(['durationUnit'], `${JSON.stringify(this.#unit)} is not valid; choose from ${units}`)
    }
    const advice =
      'write it like 500ms or 1m30s, or set "durationUnit" to ms (JavaScript) or ns (Go)'
    return refuse(written.length > 0 ? written : path, `${number} has no unit; ${advice}`)
  }
}

/** Throws an `ExperimentError` whose path is as it was written. */
export function respell(input: unknown, durationUnit?: unknown): Respelt {
  if (!isObject(input)) return { value: input, doubts: [], written: (path) => path }
  const speller = new Speller(durationUnit ?? input.durationUnit)
  const value = speller.read(input, [], []) as Record<string, unknown>
  if (speller.topicScores.size > 0 && isObject((value.topics ??= {}))) {
    const topics = new Map(Object.entries(value.topics as object))
    for (const [name, score] of speller.topicScores) {
      const topic: unknown = topics.get(name) ?? {}
      if (!isObject(topic)) continue
      if ('score' in topic) refuse(['topics', name, 'score'], 'it is given under "score" too')
      topics.set(name, { ...topic, score })
    }
    value.topics = Object.fromEntries(topics)
  }
  const written = (path: Path): Path =>
    speller.origins.get(JSON.stringify(path)) ??
    (path.length === 0 ? path : [...written(path.slice(0, -1)), ...path.slice(-1)])
  return { value, doubts: speller.doubts, written }
}
