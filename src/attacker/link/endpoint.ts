import type { Duration } from '../../base/duration.js'
import type { Corruptible } from '../../corrupt/link/attacker-port.js'
import type { Answer, Dictation, Observation } from '../../corrupt/link/link.js'
import type { DictationRefusedError } from '../errors.js'

/** Where an attacker finds a corrupt node: in its own process, or at a gRPC address. */
export type AttackerEndpoint = { readonly direct: Corruptible } | RemoteEndpoint

/** A corrupt node's gRPC server. */
export interface RemoteEndpoint {
  /** Its `serverAddress`, as `host:port`. */
  readonly address: string
  /** The token that it was told to `serve` with, if any. */
  readonly token?: string
  /** How long the node may take to confirm registration, or stay silent. Default: 30s. */
  readonly timeout?: Duration
}

/** What a connection tells its owner. */
export interface ConnectionListener {
  observe(observation: Observation): void
  /** Called once for each dictation, with an error if the node refused it. */
  settle(id: number, answer: Answer, error?: DictationRefusedError): void
  lost(problem: string): void
}

/** An attacker's connection to one corrupt node, at which it is registered. */
export interface Connection {
  readonly networkId: string
  dictate(id: number, dictation: Dictation): void
  /** The attacker is done with the oldest observation. */
  handled(): void
  /** While a node is paused on purpose, dictations wait, and its silence is no sign of loss. */
  setPaused(paused: boolean): void
  close(): Promise<void>
}
