import type { Duration } from '../base/duration.js'
import type { Groups, PartitionOptions, Rule } from '../faults/rule.js'
import type { Topology } from '../p2p/options.js'
import type { TraceEvent } from '../trace/types.js'
import type { Condition } from './checks/conditions.js'

/** Options of `waitFor`. */
export interface WaitOptions {
  /** Default: the scenario's deadline. */
  readonly timeout?: Duration
  /** Gives up the wait, and leaves the network running. */
  readonly signal?: AbortSignal
}

/**
 * Drives a running network step by step. A verb is in force by the time its promise resolves, and
 * repeating one is harmless. Nodes are named as instances.
 */
export interface NetworkControl {
  /** Milliseconds since the run began. */
  now(): number
  /**
   * Resolves once a condition is met. What has already happened counts too, as far back as the
   * last 100,000 events. At the timeout it rejects, saying what was missing.
   */
  waitFor(condition: Condition, options?: WaitOptions): Promise<void>
  /** Lets time pass, which in simulation costs nothing. To wait for something, use `waitFor`. */
  runFor(duration: Duration): Promise<void>
  /** Calls back for each event from now on. Returns the function that ends that. */
  onEvent(listener: (event: TraceEvent) => void): () => void
  /**
   * Calls a function that a member offers: a method of an engine, or one that an application
   * returned. Arguments and result are copied, and both are in the trace. A paused node answers when
   * it resumes. It rejects with a `CallError` if the function throws or the node is down.
   */
  call<Result = unknown>(node: string, name: string, ...args: unknown[]): Promise<Result>
  /**
   * Resolves once every rule with an `until` has come and gone, and its nodes are back. That includes
   * the faults of a search, so call it before a step that needs a whole network.
   */
  healed(): Promise<void>
  /** Adds a rule. Across processes it may hold no function, such as `where` or `mangle`. */
  apply(rule: Rule): Promise<{ remove(): Promise<void> }>
  /** Loses what is sent between the groups. A single group is cut off from all other nodes. */
  partition(groups: Groups, options?: PartitionOptions): Promise<void>
  /** Ends every `partition` made here. */
  repair(): Promise<void>
  /** Like `partition`, but what is sent waits for `release`. */
  hold(groups: Groups, options?: PartitionOptions): Promise<void>
  /** Ends every `hold` made here, and delivers what was held. */
  release(): Promise<void>
  /**
   * Kills a node at once. It keeps its keys, and what it had synced. With `silent`, as in a power cut,
   * its connections are not closed.
   */
  kill(node: string, options?: { readonly silent?: boolean }): Promise<void>
  /** Starts a node that was killed. */
  restart(node: string): Promise<void>
  /** Freezes a node. What is sent to it waits. */
  pause(node: string): Promise<void>
  /** Lets a paused node go on. */
  resume(node: string): Promise<void>
  /** Puts a member on a node's disallow list. */
  disallow(node: string, member: string): Promise<void>
  /** Takes a member off a node's disallow list. */
  allow(node: string, member: string): Promise<void>
  /** Changes who is connected to whom, on runtimes that have connections. */
  setTopology(topology: Exclude<Topology, (...args: never[]) => unknown>): Promise<void>
  /** What each node last did and, if its engine has `status`, what that says. */
  status(): Promise<string[]>
}
