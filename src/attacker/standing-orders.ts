import type { Dictation } from '../corrupt/link/link.js'
import type { Dictator } from './dictator.js'
import type { Message } from '../codec/codec.js'
import type { StandingOrder } from './frames.js'

/** The orders that stay in force at corrupt nodes. A node that restarts is told them again. */
export class StandingOrders<M extends Message> {
  readonly #dictator: Dictator<M>
  readonly #restorers: ((node: string) => void)[] = []
  readonly #unanswered = new Set<Promise<void>>()

  constructor(dictator: Dictator<M>) {
    this.#dictator = dictator
  }

  /** Keeps one list at each node, and returns the function that adds an entry to some of them. */
  list<T>(
    dictationOf: (entries: T[]) => Dictation,
  ): (nodes: readonly string[], entry: T) => StandingOrder {
    const lists = new Map<string, T[]>()
    const tell = (node: string): void => this.#tell(node, dictationOf(lists.get(node) ?? []))
    this.#restorers.push((node) => {
      if (lists.get(node)?.length) tell(node)
    })
    return (nodes, entry) => {
      const update = (change: (entries: T[]) => T[]): void => {
        for (const node of nodes) {
          lists.set(node, change(lists.get(node) ?? []))
          tell(node)
        }
      }
      for (const node of nodes) this.#dictator.init.connections.check(node)
      update((entries) => [...entries, entry])
      return { cancel: () => update((entries) => entries.filter((other) => other !== entry)) }
    }
  }

  restore(node: string): void {
    for (const restore of this.#restorers) restore(node)
  }

  /** Resolves once every node has taken its orders. */
  settled(): Promise<unknown> {
    return Promise.all(this.#unanswered)
  }

  #tell(node: string, dictation: Dictation): void {
    const { connections, onError } = this.#dictator.init
    if (!connections.isUp(node)) return
    const answered: Promise<void> = this.#dictator
      .dictate(node, [dictation])
      .catch(onError)
      .then(() => void this.#unanswered.delete(answered))
    this.#unanswered.add(answered)
  }
}
