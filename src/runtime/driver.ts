import type { AttackerEndpoint } from '../attacker/link/connection.js'
import type { NodeEvent } from '../codec/event.js'
import type { Scheduler } from '../engine/clock.js'
import type { ClientRequest } from '../engine/engine.js'
import type { Members } from '../engine/members.js'
import type { Phase } from '../faults/node-rules.js'
import type { RuleData } from '../faults/rule.js'
import type { Topology } from '../p2p/options.js'
import type { Plan } from '../scenario/plan.js'
import type { OutsideAttacker } from '../scenario/scenario.js'
import type { Simulation } from '../sim/time/simulation.js'

/** What the runner asks of a node. Out of process, all of it must be data that CBOR can hold. */
export type NodeCommand =
  /** The whole state of the rules: those added to the plan's, and the phase of each, in order. */
  | {
      readonly type: 'rules'
      readonly added: readonly RuleData[]
      readonly phases: readonly Phase[]
    }
  | { readonly type: 'start' }
  | { readonly type: 'propose'; readonly requests: readonly ClientRequest[] }
  | { readonly type: 'disallow'; readonly member: string; readonly disallowed: boolean }
  | { readonly type: 'topology'; readonly topology: Topology }
  /** Answers with the engine's status. */
  | { readonly type: 'status' }
  /** Stops the engine and its traffic. Its answer comes after the last of the node's events. */
  | { readonly type: 'stop' }

/** One instance, through all its lives. The runner calls only the verbs that its state allows. */
export interface NodeHandle {
  /** Null for a node that has no process of its own. */
  readonly pid: number | null
  /** Where the attacker finds the current life of a corrupt node. */
  attackerEndpoint(): AttackerEndpoint
  /** In simulation it takes effect before it returns. It rejects if the node is lost meanwhile. */
  command(command: NodeCommand): Promise<unknown>
  kill(): Promise<void>
  /** Boots the next incarnation, with the same keys and storage. Its engine awaits `start`. */
  restart(): Promise<void>
  /** Connects a node that has restarted, and has been sent the `standing` commands. */
  rejoin?(standing: () => readonly NodeCommand[]): Promise<void>
  pause(): Promise<void>
  resume(): Promise<void>
}

/** The runner, as a driver sees it. */
export interface Runner {
  /** Where the driver may keep logs. It exists only if the user asked for files. */
  readonly out: string | undefined
  /** Aborts when the run is interrupted or has failed, so that a launch can give up. */
  readonly signal: AbortSignal
  /** Adds an event to the trace. `timeMs` is the node's own reading; by default the runner's. */
  record(node: string, event: NodeEvent, timeMs?: number): void
  /** Ends the run as an error. `diagnostics` may hold a dead node's last log lines. */
  fail(error: unknown, diagnostics?: readonly string[]): void
  /** Keeps the stack of what an engine threw, which the trace leaves out. */
  noteStack(node: string, stack: string): void
  /** Says that time can no longer pass. */
  stuck(why: string): void
  progress(text: string): void
}

/** What differs between runtimes: how nodes come to be, and what time is. */
export interface Driver {
  readonly scheduler: Scheduler
  readonly members: Members
  /** Whether commands reach nodes without being encoded, so that they may hold functions. */
  readonly inProcess: boolean
  /** Present on the simulated runtimes. */
  readonly simulation?: Simulation
  /** For the result. Read after `launch`. */
  readonly stack?: { readonly router?: string; readonly muxer?: string }
  /** Resolves when every node is connected, subscribed and meshed, with no engine started. */
  launch(): Promise<void>
  node(name: string): NodeHandle
  /** Starts the command, and resolves once it has registered at every corrupt node. */
  startOutsideAttacker?(attacker: OutsideAttacker): Promise<void>
  /** Leaves nothing behind, however far `launch` came. It is called once, and never rejects. */
  stop(): Promise<void>
}

/** Makes a driver, which holds no resources until `launch`. */
export type DriverFactory = (plan: Plan, runner: Runner) => Driver | Promise<Driver>
