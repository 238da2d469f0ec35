import type { SendMethod } from '../network/conduit.js'
import type { Transport } from '../network/network.js'

// What passes between a corrupt node and its attacker, whether by gRPC or by a direct call.

export interface Egress {
  readonly kind: 'egress'
  readonly channel: string
  readonly method: SendMethod
  /** Absent means everyone on the channel. */
  readonly targets: readonly string[] | undefined
  readonly count: number
  readonly payload: Uint8Array
  /** In a dictation: the node signs the message first. */
  readonly sign?: boolean
  /** In a dictation: the payload goes out as it is, even if it does not decode. */
  readonly raw?: boolean
}

export interface Ingress {
  readonly kind: 'ingress'
  readonly channel: string
  readonly origin: string | null
  readonly transport: Transport
  readonly payload: Uint8Array
}

export interface Sign {
  readonly kind: 'sign'
  readonly payload: Uint8Array
}

/** What a node shows to its attacker. */
export type Observation = Egress | Ingress

/** What an attacker tells a node to do. */
export type Dictation = Egress | Ingress | Sign

/** What a dictation yields: the signed payload, for `sign`. */
export type Answer = Uint8Array | undefined

/** The attacker's end of a link, as the node sees it. */
export interface Observer {
  observe(observation: Observation): void
  /** The node has stopped. */
  closed(): void
}

/** The node's end of a link, held by the one attacker that registered. */
export interface Registration {
  /** Starts at once, so dictations take effect in order. Rejects if the node refuses. */
  execute(dictation: Dictation): Promise<Answer>
  /** Makes room for more observations: the attacker is done with the oldest `count`. */
  handled(count: number): void
  /** The node turns honest. `problem` says what went wrong, if the attacker did not mean to go. */
  leave(problem?: string): void
}

/** How long either end of a gRPC link may stay silent, by default. */
export const LINK_TIMEOUT_MS = 30_000
