import type { PeerScore } from '../p2p/scoring/score-options.js'
import { SCORE_TERMS, splitScore } from '../p2p/scoring/score-split.js'
import type { TraceEvent } from '../trace/types.js'
import type { Layout } from './layout.js'
import { ratio, type Figures, type Meter } from './meter.js'

const metricName = (side: string, term: string): string =>
  side + term.charAt(0).toUpperCase() + term.slice(1)

export const SCORE_METRICS = ['attacker', 'honest'].flatMap((side) =>
  ['score', ...SCORE_TERMS].map((term) => metricName(side, term)),
)

/** The mean score that the observers give each side at the end, and the terms that make it up. */
export class ScoreMeter implements Meter {
  readonly #layout: Layout
  readonly #latest = new Map<string, Readonly<Record<string, PeerScore>>>()

  constructor(layout: Layout) {
    this.#layout = layout
  }

  onEvent({ kind, label, node, data }: TraceEvent): void {
    if (kind !== 'sample' || label !== 'score-stats') return
    this.#latest.set(node, data as Record<string, PeerScore>)
  }

  figures(): Figures {
    const honest = new Set(this.#layout.honest.map(({ name }) => name))
    const all = [...this.#latest.values()].flatMap((scores) => Object.entries(scores))
    const figures: Figures = {}
    for (const side of ['attacker', 'honest']) {
      const peers = all
        .filter(([peer]) => honest.has(peer) === (side === 'honest'))
        .map(([, { score, stats }]) => ({ score, ...splitScore(stats, this.#layout.score) }))
      for (const term of ['score', ...SCORE_TERMS] as const) {
        const sum = peers.reduce((total, peer) => total + peer[term], 0)
        figures[metricName(side, term)] = ratio(sum, peers.length)
      }
    }
    return figures
  }
}
