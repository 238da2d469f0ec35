import type { PeerScore } from '../p2p/scoring/score-options.js'
import {
  SCORE_TERMS,
  splitScore,
  type ScoreSettings,
  type ScoreSplit,
} from '../p2p/scoring/score-split.js'
import type { TraceEvent } from '../trace/types.js'
import type { Line, ScoreSplits, Scoring } from './model.js'
import { count } from './selection.js'

/** What one honest node last said of its peers. */
interface View {
  honest: number[]
  corrupt: number[]
  meshPlaces: number
  corruptPlaces: number
}

type Split = ScoreSplit & { readonly score: number }

interface Pair {
  readonly observer: string
  readonly peer: string
  latest?: Split
}

type Summary = Record<Exclude<keyof Scoring, 'timesMs' | 'thresholds' | 'splits'>, number | null>
type Point = Summary & { readonly timeMs: number; readonly splits: readonly (Split | undefined)[] }

const POINTS_MAX = 400
/** For each of the two kinds of peer, so that honest ones leave room for a late attacker. */
const PAIRS_MAX = 40
const OBSERVERS_MAX = 20
const THRESHOLDS = ['gossip', 'publish', 'graylist'] as const

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0)
const mean = (values: readonly number[]): number => sum(values) / values.length
const rounded = (value: number | null | undefined): number | null =>
  Number.isFinite(value) ? Number(value?.toPrecision(5)) : null
const entries = (data: unknown): [string, unknown][] =>
  typeof data === 'object' && data !== null ? Object.entries(data) : []

/** Turns the samples of honest nodes into lines over time. */
export class ScoreCollector {
  readonly #honest: ReadonlySet<string>
  readonly #corrupt: ReadonlySet<string>
  readonly #views = new Map<string, View>()
  readonly #settings = new Map<string, ScoreSettings>()
  readonly #pairs = new Map<string, Pair>()
  readonly #pairCounts = { honest: 0, corrupt: 0 }
  #points: Point[] = []
  #stepMs = 50
  #latestMs = 0
  #nextPointMs = 0
  #pairsLeftOut = false
  #unreadable = 0

  constructor(honest: ReadonlySet<string>, corrupt: ReadonlySet<string>) {
    this.#honest = honest
    this.#corrupt = corrupt
  }

  add({ kind, label, node, timeMs, data }: TraceEvent): void {
    if (kind !== 'sample' || !this.#honest.has(node)) return
    if (label === 'score-params' && this.#settings.size < OBSERVERS_MAX) {
      this.#settings.set(node, data as ScoreSettings)
    }
    if (label !== 'scores' && label !== 'mesh' && label !== 'score-stats') return
    // Nodes sample at about the same moment, so a point is taken when the next round begins.
    if (timeMs >= this.#nextPointMs) {
      this.#takePoint()
      this.#nextPointMs = timeMs + this.#stepMs
    }
    this.#latestMs = Math.max(this.#latestMs, timeMs)
    const view = this.#views.get(node) ?? {
      honest: [],
      corrupt: [],
      meshPlaces: 0,
      corruptPlaces: 0,
    }
    this.#views.set(node, view)
    if (label === 'score-stats') this.#readStats(node, data)
    else if (label === 'scores') {
      view.honest = this.#scoresOf(this.#honest, data)
      view.corrupt = this.#scoresOf(this.#corrupt, data)
    } else {
      const places = entries(data).flatMap(([, peers]) => peers as string[])
      view.meshPlaces = places.length
      view.corruptPlaces = places.filter((peer) => this.#corrupt.has(peer)).length
    }
  }

  /** To be called once, after the last event. */
  finish(): Scoring | undefined {
    this.#takePoint()
    const points = this.#points
    if (points.length === 0) return undefined
    const line = (pick: (point: Point) => number | null | undefined): Line =>
      points.map((point) => rounded(pick(point)))
    const splits = [...this.#pairs.values()].map(({ observer, peer }, at): ScoreSplits => {
      const terms = SCORE_TERMS.map((name) => ({
        name,
        line: line((one) => one.splits[at]?.[name]),
      }))
      const score = line((one) => one.splits[at]?.score)
      const corrupt = this.#corrupt.has(peer)
      return {
        observer,
        peer,
        corrupt,
        score,
        terms: terms.filter((term) => term.line.some(Boolean)),
      }
    })
    const [settings] = this.#settings.values() as Iterable<Partial<ScoreSettings> | undefined>
    return {
      timesMs: points.map(({ timeMs }) => timeMs),
      thresholds: THRESHOLDS.flatMap((name) => {
        const value = rounded(settings?.thresholds?.[`${name}Threshold`])
        return value === null ? [] : [{ name, value }]
      }),
      honestMean: line((point) => point.honestMean),
      honestLowest: line((point) => point.honestLowest),
      corruptMean: line((point) => point.corruptMean),
      corruptHighest: line((point) => point.corruptHighest),
      meshShare: line((point) => point.meshShare),
      splits,
    }
  }

  omissions(): string[] {
    const pairs = `Scores are split for the first ${this.#pairs.size} pairs of observer and peer only.`
    const unreadable = `${count(this.#unreadable)} score samples could not be split.`
    return [...(this.#pairsLeftOut ? [pairs] : []), ...(this.#unreadable > 0 ? [unreadable] : [])]
  }

  #scoresOf(peers: ReadonlySet<string>, data: unknown): number[] {
    return entries(data).flatMap(([peer, score]) =>
      peers.has(peer) && typeof score === 'number' ? [score] : [],
    )
  }

  #readStats(observer: string, data: unknown): void {
    const settings = this.#settings.get(observer)
    this.#pairsLeftOut ||= !settings
    if (!settings) return
    for (const pair of this.#pairs.values()) if (pair.observer === observer) pair.latest = undefined
    for (const [peer, figures] of entries(data)) {
      const pair = this.#pairOf(observer, peer)
      if (!pair) continue
      try {
        const { score, stats } = figures as PeerScore
        pair.latest = { ...splitScore(stats, settings), score }
      } catch {
        this.#unreadable++
      }
    }
  }

  #pairOf(observer: string, peer: string): Pair | undefined {
    const key = `${observer} ${peer}`
    if (this.#pairs.has(key)) return this.#pairs.get(key)
    const side = this.#corrupt.has(peer) ? 'corrupt' : 'honest'
    if (this.#pairCounts[side]++ < PAIRS_MAX) this.#pairs.set(key, { observer, peer })
    else this.#pairsLeftOut = true
    return this.#pairs.get(key)
  }

  #takePoint(): void {
    const views = [...this.#views.values()]
    if (views.length === 0) return
    const honest = views.flatMap((view) => view.honest)
    const corrupt = views.flatMap((view) => view.corrupt)
    if (this.#points.length >= POINTS_MAX) {
      this.#points = this.#points.filter((_, at) => at % 2 === 0)
      this.#stepMs = this.#latestMs / this.#points.length
    }
    this.#points.push({
      timeMs: this.#latestMs,
      honestMean: mean(honest),
      honestLowest: honest.reduce((a, b) => Math.min(a, b), Infinity),
      corruptMean: mean(corrupt),
      corruptHighest: corrupt.reduce((a, b) => Math.max(a, b), -Infinity),
      meshShare:
        sum(views.map((view) => view.corruptPlaces)) / sum(views.map((view) => view.meshPlaces)),
      splits: [...this.#pairs.values()].map(({ latest }) => latest),
    })
  }
}
