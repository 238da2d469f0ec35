import { TurncoatError } from '../base/errors.js'
import type { NodeEvent } from '../codec/event.js'

/** A node's event, in the order that the runner gave it. */
export interface TraceEvent extends Readonly<NodeEvent> {
  /** Its position in the trace, from 0. */
  readonly index: number
  /** Since the run began, by the clock of its node. */
  readonly timeMs: number
  /** The instance that it happened at, or `runner`, or `attacker`. */
  readonly node: string
}

/** All that another process needs to build the same scenario. */
export interface ScenarioAddress {
  /** A file's absolute path, or one of Turncoat's own entry points. */
  readonly module: string
  readonly export: string
  readonly params: Readonly<Record<string, unknown>>
  readonly seed: number
  readonly router?: 'chainsafe' | 'libp2p'
  readonly muxer?: 'yamux' | 'mplex'
}

/** One instance, as a trace and a result list it. */
export interface TraceNode {
  readonly name: string
  readonly role: string
  readonly corrupt: boolean
}

/** What a trace says of its run, before the first event. */
export interface TraceHeader {
  readonly scenario: string
  readonly runtime: string
  readonly seed: number
  /** Absent for a scenario that was made inline. */
  readonly address?: ScenarioAddress
  readonly nodes: readonly TraceNode[]
}

/** `fail` blames a member, and `error` the test or the machine. `inconclusive` means that evidence is missing. */
export type Verdict = 'pass' | 'fail' | 'error' | 'inconclusive'

/** How one check came out. */
export interface CheckResult {
  readonly name: string
  /** Whether it did not break. */
  readonly held: boolean
  /** Whether the scenario expects it to hold. */
  readonly expected: boolean
  /** Present if it did not break, but the run proves nothing about it. */
  readonly inconclusive?: true
  /** What broke it, why it is inconclusive, or what it saw while holding. */
  readonly detail?: string
  /** The indices of the events that broke it. */
  readonly events?: readonly number[]
  /** The index of the first event at which it was broken. Failing that, of the run's last event. */
  readonly brokenAt?: number
  /** Only for `sometimes`: whether this run reached the situation. */
  readonly reached?: boolean
}

/** Why a run ended. Only `finished` and `broken` count as having reached the end. */
export type EndReason = 'finished' | 'broken' | 'deadline' | 'stuck' | 'engine-error' | 'error'

/** What a run came to: the content of `result.json`, and of `--json`. */
export interface RunResult {
  readonly scenario: string
  readonly runtime: string
  readonly seed: number
  readonly verdict: Verdict
  /** One sentence on why the verdict is what it is. */
  readonly reason: string
  readonly end: EndReason
  /** The trace file's path, or null if none was written. */
  readonly trace: string | null
  readonly traceDigest: string
  readonly metrics: Readonly<Record<string, number>>
  readonly checks: readonly CheckResult[]
  /** Every rule and attack, with how often it fired. */
  readonly faults: readonly { readonly name: string; readonly hits: number }[]
  /** `pid` is null for a node that has no process of its own. */
  readonly nodes: readonly (TraceNode & { readonly pid: number | null })[]
  /** How many messages and frames were dropped, for each reason. */
  readonly drops: Readonly<Record<string, number>>
  /** The command that repeats the run, or null for a scenario that was made inline. */
  readonly repeat: string | null
  /** More on a run that went wrong: what each node last did, a stack, a dead node's last lines. */
  readonly diagnostics: readonly string[]
  /** Doubts about the setup, and uses of something real that a simulation cannot repeat. */
  readonly warnings?: readonly string[]
  /** Present if the run was made twice with one seed, and the two differed. */
  readonly unrepeatable?: {
    /** The index of the first event that differs. */
    readonly event: number
    /** What most likely made it differ. */
    readonly source: string
  }
  /** The gossip router, on runtimes that have one. */
  readonly router?: string
  /** The muxer that connections negotiated, on real networks. */
  readonly muxer?: string
}

/** A file that is no trace, is of a newer format, or breaks a limit. */
export class TraceError extends TurncoatError {}
