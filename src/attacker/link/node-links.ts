import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import type { EventSink } from '../../codec/event.js'
import { AttackerLinkError } from '../../corrupt/errors.js'
import type { Answer, Dictation, Observation } from '../../corrupt/link/link.js'
import { connect } from './connection.js'
import type { AttackerEndpoint, Connection } from './endpoint.js'

export type Settle = (answer: Answer, error?: Error) => void

export interface NodeLinksInit {
  readonly nodes: readonly string[]
  readonly emit: EventSink
  readonly onError: (error: Error) => void
  /** `done` must be called when the attacker has finished with the observation. */
  readonly observe: (node: string, observation: Observation, done: () => void) => void
}

interface Link {
  connection: Connection | undefined
  readonly pending: Map<number, Settle>
  /** Observations that were finished before the connection was known. */
  handledEarly: number
}

const PENDING_MAX = 200_000

/** The attacker's connections to all corrupt nodes, and the dictations that await an answer. */
export class NodeLinks {
  /** As the nodes report it. */
  networkId = ''
  readonly #init: NodeLinksInit
  /** A node that is down has no link. */
  readonly #links = new Map<string, Link | undefined>()
  /** Connections to nodes that are being killed. A goodbye would turn those honest meanwhile. */
  readonly #abandoned = new Map<string, Connection>()
  #lastId = 0

  constructor(init: NodeLinksInit) {
    this.#init = init
    for (const node of init.nodes) this.#links.set(node, undefined)
  }

  /** Throws for a name that is no corrupt node's. */
  check(node: string): void {
    if (this.#links.has(node)) return
    throw new ConfigError(`"${node}" is not a corrupt node; ${suggest(node, this.#links.keys())}`)
  }

  isUp(node: string): boolean {
    this.check(node)
    return this.#links.get(node)?.connection !== undefined
  }

  async attach(node: string, endpoint: AttackerEndpoint): Promise<void> {
    this.detach(node)
    void this.#abandoned.get(node)?.close()
    this.#abandoned.delete(node)
    const link: Link = { connection: undefined, pending: new Map(), handledEarly: 0 }
    const current = (): boolean => this.#links.get(node) === link
    const done = (): void => {
      if (link.connection) link.connection.handled()
      else link.handledEarly++
    }
    this.#links.set(node, link)
    const connection = await connect(node, endpoint, {
      observe: (observation) => {
        if (current()) this.#init.observe(node, observation, done)
      },
      settle: (id, answer, error) => this.#settle(link, id, answer, error),
      lost: (problem) => {
        if (!current()) return
        this.detach(node)
        this.#init.onError(new AttackerLinkError(`the attacker lost ${node}: ${problem}`))
      },
    })
    if (!current()) return connection.close()
    link.connection = connection
    this.networkId = connection.networkId
    for (; link.handledEarly > 0; link.handledEarly--) connection.handled()
  }

  detach(node: string): void {
    this.check(node)
    const link = this.#links.get(node)
    if (!link) return
    this.#links.set(node, undefined)
    // The node may or may not have carried these out.
    const value = link.pending.size
    if (value > 0) this.#init.emit({ kind: 'drop', label: 'node-down', peer: node, value })
    for (const id of [...link.pending.keys()]) this.#settle(link, id, undefined)
    if (link.connection) this.#abandoned.set(node, link.connection)
  }

  setPaused(node: string, paused: boolean): void {
    this.#links.get(node)?.connection?.setPaused(paused)
  }

  /** A node that is down answers nothing, and the dictation is counted as a drop. */
  dictate(node: string, dictation: Dictation, settle: Settle): void {
    const link = this.#links.get(node)
    if (!link?.connection) {
      this.check(node)
      const channel = 'channel' in dictation ? dictation.channel : undefined
      this.#init.emit({ kind: 'drop', label: 'node-down', peer: node, channel })
      settle(undefined)
      return
    }
    if (link.pending.size >= PENDING_MAX) {
      throw new AttackerLinkError(`${node} has ${PENDING_MAX} dictations unanswered; await some`)
    }
    this.#lastId = (this.#lastId + 1) >>> 0
    link.pending.set(this.#lastId, settle)
    link.connection.dictate(this.#lastId, dictation)
  }

  async close(): Promise<void> {
    for (const node of this.#links.keys()) this.detach(node)
    const connections = [...this.#abandoned.values()]
    this.#abandoned.clear()
    await Promise.all(connections.map((connection) => connection.close()))
  }

  #settle(link: Link, id: number, answer: Answer, error?: Error): void {
    const settle = link.pending.get(id)
    if (!settle) return
    link.pending.delete(id)
    settle(answer, error)
  }
}
