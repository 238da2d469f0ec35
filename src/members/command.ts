import type { ClientRequest } from '../engine/engine.js'
import type { Phase } from '../faults/node-rules.js'
import type { RuleData } from '../faults/rule.js'
import type { PeerInfo } from '../p2p/libp2p-node.js'
import type { Topology } from '../p2p/options.js'

/**
 * What the runner asks of a node. A kind ignores the commands that it has no use for. To reach
 * another process, a command and its answer must be data that CBOR can hold.
 */
export type NodeCommand =
  /** Every instance of the run, in order. One that is down may have no address. */
  | { readonly type: 'peers'; readonly peers: readonly PeerInfo[] }
  /** Answers, perhaps with its `Stack`, once it is connected to its neighbours but `except`. */
  | { readonly type: 'ready'; readonly except: readonly string[]; readonly timeoutMs?: number }
  /** Answers once an attacker has registered at this corrupt node. */
  | { readonly type: 'await-attacker' }
  /** The whole state of the rules: those added to the plan's, and the phase of each, in order. */
  | {
      readonly type: 'rules'
      readonly added: readonly RuleData[]
      readonly phases: readonly Phase[]
    }
  /** Starts the member's own code. */
  | { readonly type: 'start' }
  | { readonly type: 'propose'; readonly requests: readonly ClientRequest[] }
  | CallCommand
  | { readonly type: 'disallow'; readonly member: string; readonly disallowed: boolean }
  | { readonly type: 'topology'; readonly topology: Topology }
  /** Sets how far the member's wall clock is ahead of the run's. */
  | { readonly type: 'clock'; readonly offsetMs: number }
  /** Answers with the member's own summary of its state. */
  | { readonly type: 'status' }
  /**
   * Stops the member and its traffic. Its answer comes after the last of the node's events, and is
   * `'starting'` if the member's own start had not returned, which makes the run inconclusive.
   */
  | { readonly type: 'stop' }

/** Calls one of the member's functions, and answers with a `CallAnswer`. */
export interface CallCommand {
  readonly type: 'call'
  readonly name: string
  readonly args: readonly unknown[]
}

/** The gossip router and stream multiplexer in use. Several are joined with "+". */
export interface Stack {
  readonly router?: string
  readonly muxer?: string
}
