import type { EventSink } from '../../codec/event.js'

/** A fault on the link from this node to one peer. */
export interface LinkRule {
  readonly name: string
  readonly mode: 'drop' | 'hold'
}

const HELD_MAX = 100_000

/**
 * Applies partitions to what one node sends. What a link holds stays held until no rule covers the
 * link, even if a dropping rule comes and goes meanwhile, and is then sent in order.
 */
export class LinkGate {
  readonly #emit: EventSink
  readonly #rules = new Map<string, LinkRule[]>()
  readonly #held = new Map<string, (() => void)[]>()
  readonly #listeners: ((peer: string) => void)[] = []

  constructor(emit: EventSink) {
    this.#emit = emit
  }

  /** Puts a rule on the links to the given instances. */
  cut(rule: LinkRule, peers: readonly string[]): void {
    for (const peer of peers) {
      const others = this.#rules.get(peer)?.filter(({ name }) => name !== rule.name) ?? []
      this.#rules.set(peer, rule.mode === 'drop' ? [rule, ...others] : [...others, rule])
    }
  }

  /** Takes a rule off every link. */
  repair(name: string): void {
    for (const [peer, rules] of this.#rules) {
      const left = rules.filter((rule) => rule.name !== name)
      if (left.length > 0) {
        this.#rules.set(peer, left)
        continue
      }
      const held = this.#held.get(peer) ?? []
      this.#rules.delete(peer)
      this.#held.delete(peer)
      for (const send of held) send()
      for (const listener of this.#listeners) listener(peer)
    }
  }

  isCut(peer: string): boolean {
    return this.#rules.has(peer)
  }

  /** Calls back each time the link to a peer becomes whole again. */
  onRepair(listener: (peer: string) => void): void {
    this.#listeners.push(listener)
  }

  /**
   * Calls `send` now, later or never. Pass `counted: false` for housekeeping that carries no
   * message, so that a partition which stopped nothing else does not count as having fired.
   */
  pass(peer: string, send: () => void, counted = true): void {
    const rule = this.#rules.get(peer)?.[0]
    if (!rule) {
      send()
      return
    }
    if (counted) this.#emit({ kind: 'fault', label: rule.name, peer, data: rule.mode })
    if (rule.mode === 'drop') return
    const held = this.#held.get(peer) ?? []
    this.#held.set(peer, held)
    if (held.length < HELD_MAX) held.push(send)
    else this.#emit({ kind: 'drop', label: 'hold-full', peer })
  }
}
