import type { TraceEvent } from '../trace/types.js'
import { Histogram } from './histogram.js'
import type { Layout } from './layout.js'
import { ratio, type Figures, type Meter } from './meter.js'

export const MESH_METRICS = [
  'attackerMeshShare',
  'attackerMeshShareMean',
  'attackerMeshSharePeak',
  'prunedShare',
  'timeToPruneMs',
  'graylistedShare',
  'timeToGraylistMs',
  'honestPenalised',
  'honestGraylisted',
] as const

type Name = (typeof MESH_METRICS)[number]

/** What one honest node has made of its peers. It holds no more than one entry for each link. */
interface View {
  scores: Readonly<Record<string, number>>
  slots: number
  attackerSlots: number
  /** The attackers in its meshes at the last sample. */
  meshed: ReadonlySet<string>
  readonly met: Set<string>
  readonly everMeshed: Set<string>
  readonly pruned: Set<string>
  readonly graylisted: Set<string>
}

/** Follows who is in honest nodes' meshes, and whom those nodes punish. */
export class MeshMeter implements Meter<Name> {
  readonly #layout: Layout
  readonly #corrupt: ReadonlySet<string>
  readonly #views = new Map<string, View>()
  readonly #pruneTimes = new Histogram()
  readonly #graylistTimes = new Histogram()
  readonly #penalised = new Set<string>()
  readonly #wronglyGraylisted = new Set<string>()
  readonly #shares = { sum: 0, count: 0, peak: 0 }
  #slots = 0
  #attackerSlots = 0
  #samples = 0

  constructor(layout: Layout) {
    this.#layout = layout
    this.#corrupt = new Set(layout.nodes.filter((node) => node.corrupt).map(({ name }) => name))
  }

  onEvent({ kind, node, label, peer = '', data }: TraceEvent, atMs: number): void {
    if (kind === 'defence' && label === 'graylist') this.#graylist(this.#view(node), peer, atMs)
    if (kind === 'defence' && label === 'ban') this.#ban(this.#view(node), peer, atMs)
    if (kind !== 'sample') return
    if (label === 'scores') this.#readScores(this.#view(node), data as View['scores'], atMs)
    if (label === 'mesh') this.#readMesh(this.#view(node), data as Record<string, string[]>, atMs)
  }

  figures(): Figures<Name> {
    const total = (key: 'met' | 'everMeshed'): number =>
      [...this.#views.values()].reduce((sum, view) => sum + view[key].size, 0)
    const { sum, count, peak } = this.#shares
    const sampled = this.#samples > 0
    return {
      attackerMeshShare: ratio(this.#attackerSlots, this.#slots),
      attackerMeshShareMean: ratio(sum, count),
      attackerMeshSharePeak: count > 0 ? peak : undefined,
      prunedShare: ratio(this.#pruneTimes.count, total('everMeshed')),
      timeToPruneMs: this.#pruneTimes.percentile(50),
      graylistedShare: ratio(this.#graylistTimes.count, total('met')),
      timeToGraylistMs: this.#graylistTimes.percentile(50),
      honestPenalised: sampled ? this.#penalised.size : undefined,
      honestGraylisted: sampled ? this.#wronglyGraylisted.size : undefined,
    }
  }

  #view(node: string): View {
    let view = this.#views.get(node)
    if (!view) {
      view = {
        scores: {},
        slots: 0,
        attackerSlots: 0,
        meshed: new Set(),
        met: new Set(),
        everMeshed: new Set(),
        pruned: new Set(),
        graylisted: new Set(),
      }
      this.#views.set(node, view)
    }
    return view
  }

  #readScores(view: View, scores: View['scores'], atMs: number): void {
    view.scores = scores
    for (const [peer, score] of Object.entries(scores)) {
      if (this.#corrupt.has(peer)) view.met.add(peer)
      else if (score < 0) this.#penalised.add(peer)
      if (score < this.#layout.score.thresholds.graylistThreshold) this.#graylist(view, peer, atMs)
    }
  }

  #graylist(view: View, peer: string, atMs: number): void {
    if (this.#corrupt.has(peer)) {
      view.met.add(peer)
      if (!view.graylisted.has(peer)) this.#graylistTimes.add(this.#sinceAttack(atMs))
      view.graylisted.add(peer)
    } else {
      this.#penalised.add(peer)
      this.#wronglyGraylisted.add(peer)
    }
  }

  /** A ban closes the connection, so no later sample holds the peer's score. */
  #ban(view: View, peer: string, atMs: number): void {
    if (!this.#corrupt.has(peer)) this.#penalised.add(peer)
    else if (view.meshed.has(peer)) this.#prune(view, peer, atMs)
  }

  #prune(view: View, peer: string, atMs: number): void {
    if (!view.pruned.has(peer)) this.#pruneTimes.add(this.#sinceAttack(atMs))
    view.pruned.add(peer)
  }

  #readMesh(view: View, meshes: Record<string, string[]>, atMs: number): void {
    const members = Object.values(meshes).flat()
    const attackers = members.filter((peer) => this.#corrupt.has(peer))
    const meshed = new Set(attackers)
    for (const peer of view.meshed) {
      // A peer that leaves with a good score was only one too many.
      if (!meshed.has(peer) && (view.scores[peer] ?? 0) < 0) this.#prune(view, peer, atMs)
    }
    for (const peer of meshed) view.everMeshed.add(peer)
    this.#slots += members.length - view.slots
    this.#attackerSlots += attackers.length - view.attackerSlots
    Object.assign(view, { meshed, slots: members.length, attackerSlots: attackers.length })

    // The share is read once for each round of samples.
    const share = ratio(this.#attackerSlots, this.#slots)
    const roundEnded = ++this.#samples % this.#layout.honest.length === 0
    if (!roundEnded || share === undefined || atMs < this.#layout.attackMs) return
    this.#shares.sum += share
    this.#shares.count++
    this.#shares.peak = Math.max(this.#shares.peak, share)
  }

  #sinceAttack(atMs: number): number {
    return Math.max(0, atMs - this.#layout.attackMs)
  }
}
