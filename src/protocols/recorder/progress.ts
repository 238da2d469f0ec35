import type { Client, TraceEvent } from '../../index.js'
import type { Reconfiguration } from './application-state.js'

/** What a recording has seen of one node. */
export interface RecordedNode {
  /** How many requests of each client it has finished since it last started. */
  readonly acknowledged: ReadonlyMap<string, number>
  /** The `sequence` of each `state-transfer` that it observed. */
  readonly stateTransfers: readonly number[]
  /** The data of its last observation of each kind. */
  readonly observed: ReadonlyMap<string, unknown>
}

interface Node extends RecordedNode {
  readonly acknowledged: Map<string, number>
  readonly stateTransfers: number[]
  readonly observed: Map<string, unknown>
}

type Reconfigured = Reconfiguration & { readonly sequence: number }

/** Follows the trace, to tell which node still owes which client an answer. */
export class Progress {
  readonly nodes = new Map<string, Node>()
  readonly #clients: readonly Client[]
  /** The latest change to each client that has had one. */
  readonly #changes = new Map<string, { sequence: number; removed: boolean }>()

  constructor(nodes: readonly string[], clients: readonly Client[]) {
    this.#clients = clients
    for (const name of nodes) {
      this.nodes.set(name, { acknowledged: new Map(), stateTransfers: [], observed: new Map() })
    }
  }

  onEvent({ kind, node: name, label = '', value = 0, data }: TraceEvent): void {
    const node = this.nodes.get(name)
    if (!node) return
    if (kind === 'crash') node.acknowledged.clear()
    if (kind === 'acknowledge') node.acknowledged.set(label, value)
    if (kind !== 'observe') return
    node.observed.set(label, data)
    if (label === 'state-transfer')
      node.stateTransfers.push((data as { sequence: number }).sequence)
    if (label === 'reconfigure') this.#reconfigure(data as Reconfigured)
  }

  /** One line for each node that has not finished what a client is owed. */
  *lagging(): Generator<string, undefined> {
    for (const { name: client, total } of this.#clients) {
      const counts = [...this.nodes.values()].map((node) => node.acknowledged.get(client) ?? 0)
      // A removed client is owed only what some node finished for it before that.
      const owed = this.#changes.get(client)?.removed ? Math.max(...counts) : total
      for (const [name, { acknowledged }] of this.nodes) {
        const count = acknowledged.get(client) ?? 0
        if (count < owed) yield `${name} has ${count} of ${owed} from ${client}`
      }
    }
  }

  #reconfigure({ sequence, ...change }: Reconfigured): void {
    const client = 'addClient' in change ? change.addClient : change.removeClient
    // A slower node, or one that replays its log, reports changes that are already out of date.
    if (sequence < (this.#changes.get(client)?.sequence ?? 0)) return
    this.#changes.set(client, { sequence, removed: 'removeClient' in change })
  }
}
