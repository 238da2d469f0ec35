import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import type { EventSink } from '../../codec/event.js'
import { AttackerLinkError } from '../../corrupt/errors.js'
import type { Answer, Dictation, Observation } from '../../corrupt/link/link.js'
import { connect } from './connection.js'
import type { AttackerEndpoint, Connection } from './endpoint.js'

export type Settle = (answer: Answer, error?: Error) => void

export interface NodeConnectionsInit {
  readonly nodes: readonly string[]
  readonly emit: EventSink
  readonly onError: (error: Error) => void
  /** `done` must be called when the attacker has finished with the observation. */
  readonly observe: (node: string, observation: Observation, done: () => void) => void
}

/** The attacker's hold on one incarnation of a node, from before its connection is open. */
interface Attachment {
  connection: Connection | undefined
  readonly pending: Map<number, Settle>
  /** Observations that were finished before the connection was known. */
  handledEarly: number
}

const PENDING_MAX = 200_000

/** The attacker's connections to all corrupt nodes, and the dictations that await an answer. */
export class NodeConnections {
  /** As the nodes report it. */
  networkId = ''
  readonly #init: NodeConnectionsInit
  /** Undefined for a node that is down. */
  readonly #attachments = new Map<string, Attachment | undefined>()
  /** Connections to nodes that are being killed. They stay open, or the node would be honest until it died. */
  readonly #abandoned = new Map<string, Connection>()
  #lastId = 0

  constructor(init: NodeConnectionsInit) {
    this.#init = init
    for (const node of init.nodes) this.#attachments.set(node, undefined)
  }

  /** Throws for a name that is no corrupt node's. */
  check(node: string): void {
    if (this.#attachments.has(node)) return
    throw new ConfigError(
      `"${node}" is not a corrupt node; ${suggest(node, this.#attachments.keys())}`,
    )
  }

  isUp(node: string): boolean {
    this.check(node)
    return this.#attachments.get(node)?.connection !== undefined
  }

  async attach(node: string, endpoint: AttackerEndpoint): Promise<void> {
    this.detach(node)
    void this.#abandoned.get(node)?.close()
    this.#abandoned.delete(node)
    const attachment: Attachment = { connection: undefined, pending: new Map(), handledEarly: 0 }
    const current = (): boolean => this.#attachments.get(node) === attachment
    const done = (): void => {
      if (attachment.connection) attachment.connection.handled()
      else attachment.handledEarly++
    }
    this.#attachments.set(node, attachment)
    const connection = await connect(node, endpoint, {
      observe: (observation) => {
        if (current()) this.#init.observe(node, observation, done)
      },
      settle: (id, answer, error) => this.#settle(attachment, id, answer, error),
      lost: (problem) => {
        if (!current()) return
        this.detach(node)
        this.#init.onError(new AttackerLinkError(`the attacker lost ${node}: ${problem}`))
      },
    })
    if (!current()) return connection.close()
    attachment.connection = connection
    this.networkId = connection.networkId
    for (; attachment.handledEarly > 0; attachment.handledEarly--) connection.handled()
  }

  detach(node: string): void {
    this.check(node)
    const attachment = this.#attachments.get(node)
    if (!attachment) return
    this.#attachments.set(node, undefined)
    // The node may or may not have carried these out.
    const value = attachment.pending.size
    if (value > 0) this.#init.emit({ kind: 'drop', label: 'node-down', peer: node, value })
    for (const id of [...attachment.pending.keys()]) this.#settle(attachment, id, undefined)
    if (attachment.connection) this.#abandoned.set(node, attachment.connection)
  }

  setPaused(node: string, paused: boolean): void {
    this.#attachments.get(node)?.connection?.setPaused(paused)
  }

  /** A node that is down answers nothing, and the dictation is counted as a drop. */
  dictate(node: string, dictation: Dictation, settle: Settle): void {
    const attachment = this.#attachments.get(node)
    if (!attachment?.connection) {
      this.check(node)
      const channel = 'channel' in dictation ? dictation.channel : undefined
      this.#init.emit({ kind: 'drop', label: 'node-down', peer: node, channel })
      settle(undefined)
      return
    }
    if (attachment.pending.size >= PENDING_MAX) {
      throw new AttackerLinkError(`${node} has ${PENDING_MAX} dictations unanswered; await some`)
    }
    this.#lastId = (this.#lastId + 1) >>> 0
    attachment.pending.set(this.#lastId, settle)
    attachment.connection.dictate(this.#lastId, dictation)
  }

  async close(): Promise<void> {
    for (const node of this.#attachments.keys()) this.detach(node)
    const connections = [...this.#abandoned.values()]
    this.#abandoned.clear()
    await Promise.all(connections.map((connection) => connection.close()))
  }

  #settle(attachment: Attachment, id: number, answer: Answer, error?: Error): void {
    const settle = attachment.pending.get(id)
    if (!settle) return
    attachment.pending.delete(id)
    settle(answer, error)
  }
}
