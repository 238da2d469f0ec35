import { leavesOf } from '../messages/leaves.js'
import { comparePositions, type Position } from '../messages/rounds.js'
import { fieldOf, hashText, mix, type Field, type Features } from './features.js'

/**
 * Behaviours come in tiers, from coarse to fine. The fine ones are countless, so each tier gets a
 * share of the runs of its own, and a rare coarse behaviour is not lost among them.
 */
const Tier = {
  /** What a node does, and after what. */
  step: 0,
  /** The same in its circumstances: behind the others or not, restarted or not, and how many nodes. */
  situation: 1,
  /** What came of a whole round, and how a node's `status()` compares with the others'. */
  state: 2,
  /** What came of two rounds in a row, and all the statuses together. */
  sequence: 3,
  /** An honest node that lags behind another sends a value other than those observed: a near miss of a fork. */
  nearMiss: 4,
} as const

export const tierOf = (behaviour: number): number => behaviour & 7

interface NodeState {
  /** Its place in a bit mask of nodes. */
  readonly bit: number
  /** Hashes: of its name, of the last thing that it did, and of the last that it received. */
  readonly name: number
  lastDone: number
  lastHeard: number
  position: Position | undefined
  /** Whether it has restarted since it last observed anything. */
  restarted: boolean
  /** What it has observed, and how many different things of each kind. */
  readonly facts: Set<number>
  readonly observed: Map<number, number>
  /** What it last sent under each key. It outlives a restart, so that forgetting shows. */
  readonly said: Map<number, number>
  readonly sent: Set<number>
}

/** What happened in one round: for each thing done, the nodes that did it, by the values they sent. */
interface RoundRecord {
  readonly actions: Map<number, Map<number, number>>
  lastMs: number
}

const CRASH = hashText('crash')
const START = hashText('start')
const OBSERVE = hashText('observe')
const STATUS = hashText('status')
const ROUNDS_MAX = 24

function countBits(mask: number): number {
  let count = 0
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++
  return count
}

const hashAll = (values: readonly number[]): number => values.reduce(mix, 0)
const hashSorted = (values: number[]): number => hashAll(values.sort((a, b) => a - b))

/** How a node's round moved: back, not at all, by one or by more, and in which of its parts. */
function strideOf(from: Position | undefined, to: Position | undefined): number {
  if (!from || !to) return 0
  const part = to.findIndex((value, at) => value !== (from[at] ?? value))
  return part < 0 ? 1 : 4 * part + 3 + Math.max(-1, Math.min(2, comparePositions(to, from)))
}

/**
 * Reduces a run to a set of numbers, one for each behaviour that it showed. Names, times and values
 * are left out, so that runs which differ only in those look alike.
 */
export class Behaviour {
  /** Each behaviour, with when it first showed. */
  readonly shown = new Map<number, number>()
  /** The time of the event that is being added. */
  timeMs = 0
  readonly #members: ReadonlySet<string>
  readonly #honest: ReadonlySet<string>
  readonly #nodes = new Map<string, NodeState>()
  readonly #mostObserved = new Map<number, number>()
  readonly #observedTokens = new Set<number>()
  /** The key under which each token was first sent, and the keys of those that were then observed. */
  readonly #sentTokens = new Map<number, number>()
  readonly #observedKeys = new Set<number>()
  /** For each situation and round, a bit mask of the nodes that have been in it. */
  readonly #nodesInSituation = new Map<number, number>()
  readonly #rounds = new Map<number, RoundRecord>()

  constructor(members: ReadonlySet<string>, honest: ReadonlySet<string>) {
    this.#honest = honest
    this.#members = members
  }

  /** Returns false for a message that the node has sent before, which shows nothing new. */
  sent(name: string, { id, typeHash, position, fields }: Features): boolean {
    const node = this.#node(name)
    if (node.sent.has(id)) return false
    node.sent.add(id)
    const stride = strideOf(node.position, position)
    if (position && position.length >= (node.position?.length ?? 0)) {
      // What it said at another height or slot says nothing of this one.
      if (position.length > 1 && position[0] !== node.position?.[0]) node.said.clear()
      node.position = position
    }
    const context = this.#contextOf(node)
    this.#show(Tier.step, mix(mix(node.lastDone, typeHash), stride))
    this.#show(Tier.step, mix(mix(node.lastHeard, typeHash), -2))
    this.#showWithNodeCount(node, mix(typeHash, context))
    let content = 0
    let hasNull = false
    for (const field of fields) {
      const { sort, value } = field
      const said = mix(mix(typeHash, field.path), this.#classify(node, field))
      this.#show(Tier.step, said)
      if (sort !== 'name') this.#showWithNodeCount(node, mix(said, context))
      if (
        sort === 'token' &&
        context >>> 1 !== 0 &&
        this.#honest.has(name) &&
        this.#contradictsObserved(field)
      ) {
        // Counted apart by how many nodes are honest, as a plan with no faulty member can still add one.
        const nearMiss = mix(said, this.#honest.size)
        this.#showWithNodeCount(node, mix(nearMiss, context), Tier.nearMiss)
        this.#show(Tier.nearMiss, mix(mix(nearMiss, node.name), hashAll(position ?? []) & 3))
      }
      if (sort === 'token' || sort === 'shape') content = mix(content, value)
      hasNull ||= sort === 'shape' && value === 0
    }
    this.#did(node, typeHash, (content << 1) | Number(hasNull))
    return true
  }

  heard(name: string, type: string): void {
    this.#node(name).lastHeard = hashText(type)
  }

  observed(name: string, label: string, data: unknown): void {
    const node = this.#node(name)
    const kind = mix(OBSERVE, hashText(label))
    const fields = leavesOf(data).map((leaf) => fieldOf(leaf, this.#members))
    // A node that recovers may observe again what it had, which does not put it ahead of the others.
    const fact = fields.reduce((hash, { value }) => mix(hash, value), kind)
    const count = (node.observed.get(kind) ?? 0) + Number(!node.facts.has(fact))
    node.facts.add(fact)
    const context = this.#contextOf(node)
    node.observed.set(kind, count)
    this.#mostObserved.set(kind, Math.max(count, this.#mostObserved.get(kind) ?? 0))
    for (const { sort, value } of fields) {
      if (sort !== 'token') continue
      this.#observedTokens.add(value)
      const key = this.#sentTokens.get(value)
      if (key !== undefined) this.#observedKeys.add(key)
    }
    const rounds = new Set([...this.#nodes.values()].map(({ position = [] }) => hashAll(position)))
    this.#show(Tier.step, mix(kind, node.lastHeard))
    this.#showWithNodeCount(node, mix(mix(kind, context), rounds.size))
    this.#did(node, kind, 0)
    node.restarted = false
  }

  crashed(name: string): void {
    const node = this.#node(name)
    this.#showWithNodeCount(node, mix(mix(CRASH, node.lastDone), this.#contextOf(node)))
    this.#did(node, CRASH, 0)
    node.lastDone = node.lastHeard = START
    node.restarted = true
    node.sent.clear()
  }

  /** Adds what the nodes' `status()` said at one moment: how each value compares with the others'. */
  statuses(all: readonly unknown[]): void {
    const tables = all.map((status) => leavesOf(status).map((leaf) => fieldOf(leaf, this.#members)))
    const rankOf = ({ path, sort, value }: Field): number => {
      if (sort === 'shape') return mix(path, value)
      const peers = tables.flatMap(
        (table) => table.find((field) => field.path === path)?.value ?? [],
      )
      if (sort === 'number') return mix(path, peers.some((other) => other > value) ? -2 : -3)
      return mix(path, -4 - peers.filter((other) => other === value).length)
    }
    const ranks = tables.map((table) => hashAll(table.map(rankOf)))
    for (const rank of ranks) this.#show(Tier.state, mix(STATUS, rank))
    this.#show(Tier.sequence, mix(STATUS, hashSorted(ranks)))
  }

  /** Adds what came of each round, and how the run ended. */
  finish(end: string): void {
    this.#show(Tier.step, hashText(end))
    const sizes = (groups: Map<number, number>): number =>
      hashSorted([...groups].map(([content, nodes]) => 2 * countBits(nodes) + (content & 1)))
    let before = 0
    for (const { actions, lastMs } of this.#rounds.values()) {
      const outcome = hashSorted([...actions].map(([action, groups]) => mix(action, sizes(groups))))
      this.timeMs = lastMs
      this.#show(Tier.state, outcome)
      this.#show(Tier.sequence, mix(before, outcome))
      before = outcome
    }
  }

  #node(name: string): NodeState {
    const known = this.#nodes.get(name)
    if (known) return known
    const node: NodeState = {
      bit: 1 << (this.#nodes.size % 30),
      name: hashText(name),
      lastDone: START,
      lastHeard: START,
      position: undefined,
      restarted: false,
      facts: new Set(),
      observed: new Map(),
      said: new Map(),
      sent: new Set(),
    }
    this.#nodes.set(name, node)
    return node
  }

  /** In which kinds of observation the node lags behind another, and whether it has just restarted. */
  #contextOf({ observed, restarted }: NodeState): number {
    let context = restarted ? 1 : 0
    for (const [kind, most] of this.#mostObserved)
      if ((observed.get(kind) ?? 0) < most) context ^= kind
    return context
  }

  /** Whether nodes have observed values that were sent under this key, but never this value. */
  #contradictsObserved({ name, value }: Field): boolean {
    return this.#observedKeys.has(name) && !this.#observedTokens.has(value)
  }

  /** A small number for how a field relates to earlier ones: new, changed, observed, risen or fallen. */
  #classify(node: NodeState, { name, sort, value }: Field): number {
    if (sort === 'shape') return value
    if (sort === 'name') return value === node.name ? 6 : 7
    const before = node.said.get(name)
    node.said.set(name, value)
    if (sort === 'number') return (value < 0 ? 10 : 14) + Math.sign(value - (before ?? value))
    const fresh = !this.#sentTokens.has(value)
    if (fresh) this.#sentTokens.set(value, name)
    const changed = before !== undefined && before !== value
    return 16 + Number(fresh) + 2 * Number(changed) + 4 * Number(this.#observedTokens.has(value))
  }

  /** Adds an action to the record of the node's round. */
  #did(node: NodeState, action: number, content: number): void {
    node.lastDone = action
    const key = hashAll(node.position ?? [])
    const round: RoundRecord = this.#rounds.get(key) ?? { actions: new Map(), lastMs: 0 }
    if (this.#rounds.size < ROUNDS_MAX) this.#rounds.set(key, round)
    const groups = round.actions.get(action) ?? new Map<number, number>()
    if (groups.size === 0) round.lastMs = this.timeMs
    round.actions.set(action, groups.set(content, (groups.get(content) ?? 0) | node.bit))
  }

  /** Shows a situation with how many nodes were in it this round, as each one more is nearer a quorum. */
  #showWithNodeCount(node: NodeState, situation: number, tier: number = Tier.situation): void {
    const key = (node.position ?? []).reduce(mix, situation) >> 2
    const nodes = (this.#nodesInSituation.get(key) ?? 0) | node.bit
    this.#nodesInSituation.set(key, nodes)
    this.#show(tier, mix(situation, countBits(nodes)))
  }

  /** Notes that the run has shown a behaviour. Its lowest three bits hold its tier. */
  #show(tier: number, hash: number): void {
    const behaviour = (hash & ~7) | tier
    if (!this.shown.has(behaviour)) this.shown.set(behaviour, this.timeMs)
  }
}
