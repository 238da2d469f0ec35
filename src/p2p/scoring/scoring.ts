import { BlockList, isIPv6 } from 'node:net'
import { checkKnown } from '../../base/text.js'
import type { Context } from '../context.js'
import type { Peer } from '../peers/peer-table.js'
import { withDefaults } from '../settings.js'
import {
  APPLICATION_SCORE_DEFAULTS,
  CHANNEL_SCORE_DEFAULTS,
  SCORE_DEFAULTS,
  THRESHOLD_DEFAULTS,
} from './score-options.js'
import type { ApplicationScoreParams, ChannelScoreParams, ScoringOptions } from './score-options.js'
import type { ScoreSettings } from './score-split.js'

const UNSCORED: ScoringOptions = {
  params: { appSpecificWeight: 0, IPColocationFactorWeight: 0, behaviourPenaltyWeight: 0 },
  channels: {},
  application: false,
}

// However long a flood lasted, its sender is forgiven in a bounded time.
const FINDINGS_MAX = 100
const FORGIVEN_BELOW = 0.01

/** The routers ask only whether it has an address, so it can hold ranges, as Go's does. */
function whitelistOf(entries: readonly string[]): Pick<Set<string>, 'has'> {
  const addresses = new Set(entries)
  const ranges = entries.filter((entry) => entry.includes('/')).map((entry) => entry.split('/'))
  if (ranges.length === 0) return addresses
  const family = (ip: string): 'ipv4' | 'ipv6' => (isIPv6(ip) ? 'ipv6' : 'ipv4')
  const list = new BlockList()
  for (const [ip = '', bits] of ranges) list.addSubnet(ip, Number(bits), family(ip))
  return { has: (ip) => addresses.has(ip) || list.check(ip, family(ip)) }
}

/** Go takes zeros in a term whose weight is 0. The JavaScript routers refuse these two. */
function forRouters(values: ChannelScoreParams): ChannelScoreParams {
  const { timeInMeshQuantum: quantum, invalidMessageDeliveriesDecay: decay } = values
  return {
    ...values,
    timeInMeshQuantum: quantum || CHANNEL_SCORE_DEFAULTS.timeInMeshQuantum,
    invalidMessageDeliveriesDecay:
      decay > 0 && decay < 1 ? decay : CHANNEL_SCORE_DEFAULTS.invalidMessageDeliveriesDecay,
  }
}

function resolveScoring(options: ScoringOptions, known: readonly string[]): ScoreSettings {
  const { params, channels, thresholds } = options
  const scored = (channels ? Object.keys(channels) : known).map((channel) => {
    checkKnown('scoring', 'channel', [channel], known)
    const name = `scoring.channels.${channel}`
    return [channel, withDefaults(name, CHANNEL_SCORE_DEFAULTS, channels?.[channel])] as const
  })
  return {
    params: withDefaults('scoring.params', SCORE_DEFAULTS, params),
    channels: Object.fromEntries(scored),
    thresholds: withDefaults('scoring.thresholds', THRESHOLD_DEFAULTS, thresholds),
  }
}

/** A node's score parameters, and the application's part of each peer's score. */
export class Scoring {
  readonly settings: ScoreSettings
  readonly #context: Context
  readonly #application: ApplicationScoreParams | undefined
  readonly #standings = new Map<string, number>()
  readonly #findings = new Map<string, { count: number; atMs: number }>()

  constructor(context: Context) {
    const { scoring = {} } = context.options
    const options = scoring === false ? UNSCORED : scoring
    const channels = [...context.topics.values()].map(({ channel }) => channel)
    this.#context = context
    this.settings = resolveScoring(options, channels)
    const { application } = options
    if (application === false) return
    this.#application = withDefaults('scoring.application', APPLICATION_SCORE_DEFAULTS, application)
  }

  /** The options that a router takes. */
  routerOptions(): { scoreParams: object; scoreThresholds: object } {
    const { params, channels, thresholds } = this.settings
    const topics = Object.entries(channels).map(
      ([channel, values]) => [this.#context.dialect.topicOf(channel), forRouters(values)] as const,
    )
    return {
      scoreThresholds: thresholds,
      scoreParams: {
        ...params,
        topics: Object.fromEntries(topics),
        IPColocationFactorWhitelist: whitelistOf(params.IPColocationFactorWhitelist),
        appSpecificScore: (peerId: string) => this.applicationScore(peerId),
      },
    }
  }

  setStanding(member: string, standing: number): void {
    if (standing < 0) this.#standings.set(member, standing)
    else this.#standings.delete(member)
  }

  /** Counts a frame that failed inspection. */
  penalise({ instance }: Peer): void {
    const count = Math.min(FINDINGS_MAX, this.#findingsOf(instance) + 1)
    this.#findings.set(instance, { count, atMs: this.#context.clock.now() })
  }

  applicationScore(peerId: string): number {
    if (!this.#application) return 0
    const { roles, banPenalty, inspectionPenalty } = this.#application
    const peer = this.#context.peers.findByPeerId(peerId)
    if (!peer || peer.ejected) return banPenalty
    const penalty =
      this.#findingsOf(peer.instance) * inspectionPenalty -
      (this.#standings.get(peer.member) ?? 0) * banPenalty
    const reward = Object.hasOwn(roles, peer.role) ? (roles[peer.role] as number) : 0
    return penalty < 0 ? penalty + Math.min(0, reward) : reward
  }

  #findingsOf(instance: string): number {
    const last = this.#findings.get(instance)
    if (!last || !this.#application) return 0
    const seconds = (this.#context.clock.now() - last.atMs) / 1000
    const count = last.count * this.#application.inspectionDecay ** seconds
    if (count >= FORGIVEN_BELOW) return count
    this.#findings.delete(instance)
    return 0
  }
}
