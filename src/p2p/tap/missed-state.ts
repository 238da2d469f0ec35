import type { Rpc, RpcControl, RpcInit } from '../gossip/rpc.js'

type Subscription = Rpc['subscriptions'][number]
type MeshChange = RpcControl['prune'][number]

/**
 * The subscriptions and mesh changes that one peer was never told of. Routers say these once, and
 * trust the stream, so whoever drops a frame has to make up for it.
 */
export class MissedState {
  readonly #subscriptions = new Map<string, Subscription>()
  readonly #mesh = new Map<string, { grafted: boolean; change: MeshChange }>()

  add({ subscriptions, control }: Rpc): void {
    for (const entry of subscriptions) this.#subscriptions.set(entry.topic, entry)
    for (const kind of ['graft', 'prune'] as const) {
      for (const change of control?.[kind] ?? []) {
        this.#mesh.set(change.topicID, { grafted: kind === 'graft', change })
      }
    }
  }

  /** Takes back what was added for a frame that was only held, unless a later one replaced it. */
  remove({ subscriptions, control }: Rpc): void {
    for (const entry of subscriptions) {
      if (this.#subscriptions.get(entry.topic) === entry) this.#subscriptions.delete(entry.topic)
    }
    for (const change of [...(control?.graft ?? []), ...(control?.prune ?? [])]) {
      if (this.#mesh.get(change.topicID)?.change === change) this.#mesh.delete(change.topicID)
    }
  }

  /** One RPC with the last word on each topic, if there is any. */
  summary(): RpcInit | undefined {
    if (this.#subscriptions.size + this.#mesh.size === 0) return undefined
    const changes = (grafted: boolean): MeshChange[] =>
      [...this.#mesh.values()].filter((last) => last.grafted === grafted).map((last) => last.change)
    return {
      subscriptions: [...this.#subscriptions.values()],
      control: { graft: changes(true), prune: changes(false) },
    }
  }
}
