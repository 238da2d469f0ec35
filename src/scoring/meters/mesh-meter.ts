import type { TraceEvent } from '../../trace/types.js'
import { Histogram } from '../../base/histogram.js'
import type { Layout } from '../layout/layout.js'
import { isInvalidPayload } from '../layout/traffic.js'
import { ofGroup, ratio, type Figures, type Meter } from './meter.js'

/** What one honest node has made of its peers. It holds no more than one entry for each link. */
interface View {
  readonly group: string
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
export class MeshMeter implements Meter {
  readonly #layout: Layout
  readonly #corrupt: ReadonlySet<string>
  readonly #views = new Map<string, View>()
  readonly #pruneTimes = new Histogram()
  readonly #graylistTimes = new Histogram()
  readonly #penalised = new Set<string>()
  readonly #wronglyGraylisted = new Set<string>()
  readonly #shares = { sum: 0, count: 0, peak: 0 }
  /** When each attacker first sent an invalid message. */
  readonly #firstInvalidMs = new Map<string, number>()
  #slots = 0
  #attackerSlots = 0
  #samples = 0

  constructor(layout: Layout) {
    this.#layout = layout
    this.#corrupt = new Set(layout.nodes.filter((node) => node.corrupt).map(({ name }) => name))
  }

  onEvent({ kind, node, label, peer = '', data, payload }: TraceEvent, atMs: number): void {
    if (this.#corrupt.has(node)) {
      const invalid = kind === 'send' && isInvalidPayload(payload)
      if (invalid && !this.#firstInvalidMs.has(node)) this.#firstInvalidMs.set(node, atMs)
      return
    }
    if (kind === 'crash') this.#setMesh(this.#view(node), [])
    if (kind === 'defence' && label === 'graylist') this.#graylist(this.#view(node), peer, atMs)
    if (kind === 'defence' && label === 'ban') this.#ban(this.#view(node), peer, atMs)
    if (kind !== 'sample') return
    if (label === 'scores') this.#readScores(this.#view(node), data as View['scores'], atMs)
    if (label === 'mesh') this.#readMesh(this.#view(node), data as Record<string, string[]>, atMs)
  }

  figures(): Figures {
    const total = (key: 'met' | 'everMeshed'): number =>
      [...this.#views.values()].reduce((sum, view) => sum + view[key].size, 0)
    const { sum, count, peak } = this.#shares
    const sampled = this.#samples > 0
    const groups = [...new Set(this.#layout.honest.map(({ group }) => group))]
    const ofGroups = groups.map((group) => {
      const views = [...this.#views.values()].filter((view) => view.group === group)
      const held = (key: 'slots' | 'attackerSlots'): number =>
        views.reduce((all, view) => all + view[key], 0)
      return ofGroup(group, { attackerMeshShare: ratio(held('attackerSlots'), held('slots')) })
    })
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
      ...(groups.length > 1 &&
        this.#corrupt.size > 0 &&
        (Object.assign({}, ...ofGroups) as Figures)),
    }
  }

  #view(node: string): View {
    let view = this.#views.get(node)
    if (!view) {
      view = {
        group: this.#layout.node(node)?.group ?? '',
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
    const { graylistThreshold } = this.#layout.scoreOf(view.group).thresholds
    view.scores = scores
    for (const [peer, score] of Object.entries(scores)) {
      if (this.#corrupt.has(peer)) view.met.add(peer)
      else if (score < 0) this.#penalised.add(peer)
      if (score < graylistThreshold) this.#graylist(view, peer, atMs)
    }
  }

  #graylist(view: View, peer: string, atMs: number): void {
    if (this.#corrupt.has(peer)) {
      view.met.add(peer)
      if (!view.graylisted.has(peer)) this.#graylistTimes.add(this.#sinceOffence(peer, atMs))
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
    if (!view.pruned.has(peer)) this.#pruneTimes.add(this.#sinceOffence(peer, atMs))
    view.pruned.add(peer)
  }

  #readMesh(view: View, meshes: Record<string, string[]>, atMs: number): void {
    const before = view.meshed
    this.#setMesh(view, Object.values(meshes).flat())
    for (const peer of before) {
      // A peer that leaves with a good score was only one too many.
      if (!view.meshed.has(peer) && (view.scores[peer] ?? 0) < 0) this.#prune(view, peer, atMs)
    }

    // The share is read once for each round of samples.
    const share = ratio(this.#attackerSlots, this.#slots)
    const roundEnded = ++this.#samples % this.#layout.honest.length === 0
    if (!roundEnded || share === undefined || atMs < this.#layout.attackMs) return
    this.#shares.sum += share
    this.#shares.count++
    this.#shares.peak = Math.max(this.#shares.peak, share)
  }

  #setMesh(view: View, members: readonly string[]): void {
    const attackers = members.filter((peer) => this.#corrupt.has(peer))
    const meshed = new Set(attackers)
    for (const peer of meshed) view.everMeshed.add(peer)
    this.#slots += members.length - view.slots
    this.#attackerSlots += attackers.length - view.attackerSlots
    Object.assign(view, { meshed, slots: members.length, attackerSlots: attackers.length })
  }

  /** From an attacker's first invalid message or the attack's start, and never before it joined. */
  #sinceOffence(peer: string, atMs: number): number {
    const { experiment, attackMs, node } = this.#layout
    const invalidMs = this.#firstInvalidMs.get(peer)
    const offenceMs = experiment.attack
      ? Math.min(attackMs, invalidMs ?? attackMs)
      : (invalidMs ?? attackMs)
    return Math.max(0, atMs - Math.max(offenceMs, node(peer)?.joinMs ?? 0))
  }
}
