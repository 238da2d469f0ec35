import type { TraceEvent } from '../../trace/types.js'

/** What an attacker does that touches no message. An attack that did only this never fired. */
const PREPARATIONS: unknown[] = ['sign', 'refuse', 'watch', 'stream-watch', 'state']
/** Why a node could not send a frame of the attacker's. */
const NO_STREAM: unknown[] = ['no-gossip-link', 'stream-closed']

/** How often each rule and attack has fired. */
export class Hits {
  readonly #counts = new Map<string | undefined, number>()
  readonly #over = new Set<string | undefined>()
  #attack: string | undefined
  /** The messages and frames that the attack reached, less those that found no stream to go on. */
  #attacked = 0

  onEvent({ kind, node, label, type, value = 0, data, targets }: TraceEvent): void {
    if (kind === 'fault' || kind === 'attack') {
      // The kernel's faults are read from its counters, many packets to an event.
      this.#counts.set(label, (this.#counts.get(label) ?? 0) + (type === 'packets' ? value : 1))
    }
    if (kind === 'attack') {
      this.#attack = label
      if (!PREPARATIONS.includes(data)) this.#attacked += targets?.length ?? 1
    } else if (kind === 'drop') {
      // An order not to relay fires when a message is withheld.
      if (label === 'not-forwarded') this.#attacked++
      if (node !== 'attacker' && NO_STREAM.includes(label)) this.#attacked--
    } else if (kind === 'trigger' && data === 'until') this.#over.add(label)
  }

  of(name: string): number {
    return name === this.#attack && this.#attacked <= 0 ? 0 : (this.#counts.get(name) ?? 0)
  }

  /** Whether the rule has fired, and has not been switched off. */
  isActive(name: string): boolean {
    return this.of(name) > 0 && !this.#over.has(name)
  }
}
