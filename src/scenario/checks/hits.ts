import type { TraceEvent } from '../../trace/types.js'

/** What an attacker does that touches no message. An attack that did only this never fired. */
const PREPARATIONS: unknown[] = ['sign', 'refuse', 'watch', 'stream-watch', 'state']

/** How often each rule and attack has fired. */
export class Hits {
  readonly #counts = new Map<string | undefined, number>()
  readonly #fired = new Set<string | undefined>()
  readonly #over = new Set<string | undefined>()
  /** The attack that ordered a node not to relay. It fires when a message is withheld. */
  #refusing: string | undefined

  onEvent({ kind, label, type, value = 0, data }: TraceEvent): void {
    if (kind === 'fault' || kind === 'attack') {
      // The kernel's faults are read from its counters, many packets to an event.
      this.#counts.set(label, (this.#counts.get(label) ?? 0) + (type === 'packets' ? value : 1))
      if (!PREPARATIONS.includes(data)) this.#fired.add(label)
      else if (data === 'refuse') this.#refusing = label
    } else if (kind === 'trigger' && data === 'until') this.#over.add(label)
    else if (kind === 'drop' && label === 'not-forwarded') this.#fired.add(this.#refusing)
  }

  of(name: string): number {
    return this.#fired.has(name) ? (this.#counts.get(name) as number) : 0
  }

  /** Whether the rule has fired, and has not been switched off. */
  isActive(name: string): boolean {
    return this.of(name) > 0 && !this.#over.has(name)
  }
}
