import type { PeerScore } from '../../p2p/scoring/score-options.js'
import { SCORE_TERMS, splitScore } from '../../p2p/scoring/score-split.js'
import type { TraceEvent } from '../../trace/types.js'
import type { Layout } from '../layout/layout.js'
import { capitalised, ratio, type Figures, type Meter } from './meter.js'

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
    const all = [...this.#latest].flatMap(([observer, scores]) => {
      const settings = this.#layout.scoreOf(this.#layout.node(observer)?.group ?? '')
      return Object.entries(scores).map(([peer, { score, stats }]) => ({
        peer,
        score,
        ...splitScore(stats, settings),
      }))
    })
    const figures: Figures = {}
    for (const side of ['attacker', 'honest']) {
      const peers = all.filter(({ peer }) => honest.has(peer) === (side === 'honest'))
      for (const term of ['score', ...SCORE_TERMS] as const) {
        const sum = peers.reduce((total, peer) => total + peer[term], 0)
        figures[side + capitalised(term)] = ratio(sum, peers.length)
      }
    }
    return figures
  }
}
