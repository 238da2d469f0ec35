import type { NodeEvent } from '../codec/event.js'
import type { Scheduler } from '../engine/clock.js'
import type { Members } from '../engine/members.js'
import type { NodeCommand, Stack } from '../members/command.js'
import type { RunningNode } from '../members/kind.js'
import type { Plan } from '../scenario/plan.js'
import type { Instance } from '../scenario/schema/instances.js'
import type { Simulation } from '../sim/simulation.js'

/** Where members run: what time is, how a node comes to be, and how nodes find each other. */
export interface Runtime {
  readonly scheduler: Scheduler
  readonly members: Members
  /** Whether commands reach nodes without being encoded, so that they may hold functions. */
  readonly inProcess: boolean
  /** Present on the simulated runtimes. */
  readonly simulation?: Simulation
  /** For the result. Read after `connect`. */
  readonly stack: Stack
  /** How many nodes may be starting at once. */
  readonly startsAtOnce: number
  /** Called once, before any node starts. Until then a runtime holds no resources. */
  open?(): Promise<void>
  /** Has the instance's kind start it. Its keys and storage are those of its earlier incarnations. */
  start(instance: Instance, incarnation: number): Promise<RunningNode>
  /** Introduces the nodes, and resolves when each is connected, subscribed and meshed. */
  connect(): Promise<void>
  /** The same for one that has restarted. `absent` names those that it cannot reach just now. */
  reconnect(name: string, absent: () => readonly string[]): Promise<void>
  /** Takes each command that goes to all nodes, where the runtime itself applies the rules. */
  command?(command: NodeCommand): Promise<void>
  /** Leaves nothing behind, however far the run came. It is called once, and never rejects. */
  stop(): Promise<void>
}

export type RuntimeFactory = (plan: Plan, runner: Runner) => Runtime | Promise<Runtime>

/** The runner, as a runtime sees it. */
export interface Runner {
  /** Where the runtime may keep logs. It exists only if the user asked for files. */
  readonly out: string | undefined
  /** Whether the run is over or was interrupted, so that a launch can give up. */
  readonly ended: boolean
  /** Adds an event to the trace. `timeMs` is the node's own reading; by default the runner's. */
  record(node: string, event: NodeEvent, timeMs?: number): void
  /** Ends the run as an error. `diagnostics` may hold a dead node's last log lines. */
  fail(error: unknown, diagnostics?: readonly string[]): void
  /** Keeps the stack of what a member threw, which the trace leaves out. */
  noteStack(node: string, stack: string): void
  /** Reports that the event queue is empty, or never moves on, before the run has ended. */
  stuck(why: string): void
  progress(text: string): void
}
