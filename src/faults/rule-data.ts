import type { Duration } from '../base/duration.js'
import type { Random } from '../engine/random.js'
import type { FaultEvent } from './event.js'
import type { Matching } from './matcher.js'
import type { Test } from './test.js'

/** One of the events that a mangler makes. */
export interface MangleResult<E extends FaultEvent = FaultEvent> {
  /** The event as it was, or a copy with another `message` or `request`. */
  readonly event: E
  /** How long it waits before it goes on. Default: 0. */
  readonly delay?: Duration
  /** Whether it then meets all the rules again, and not only the later ones. Default: false. */
  readonly remangle?: boolean
}

/** Turns one event into any number. Returning none drops it. */
export type Mangler<E extends FaultEvent = FaultEvent> = (
  event: E,
  random: Random,
) => readonly MangleResult<E>[]

/** How a partition or a hold cuts its links. */
export interface PartitionOptions {
  /** Cuts only what the first group sends to the others. Default: false. */
  readonly oneWay?: boolean
}

/** Instances that are named in no group are untouched, unless there is only one group. */
export type Groups = readonly (readonly string[])[]

/** The ways in which a rule keeps nodes down. */
export type DownVerb = 'crash' | 'power-cut' | 'torn-write'

/** What a rule does while it is on. */
export type Effect =
  | { readonly verb: 'drop' }
  | { readonly verb: 'delay'; readonly ms: number; readonly remangle: boolean }
  | { readonly verb: 'jitter' | 'duplicate'; readonly ms: number }
  | { readonly verb: 'mangle'; readonly mangler: Mangler }
  | { readonly verb: 'crash-and-restart'; readonly ms: number; readonly node?: string }
  | { readonly verb: 'partition' | 'hold'; readonly groups: Groups; readonly oneWay: boolean }
  | { readonly verb: 'throttle'; readonly bytesPerSecond: number }
  | { readonly verb: DownVerb | 'pause'; readonly nodes: readonly string[] }
  | { readonly verb: 'shift-clock'; readonly nodes: readonly string[]; readonly ms: number }

/** A condition on the trace, such as `observed(...)`. The runner watches it. */
export interface TraceTrigger {
  readonly description: string
  readonly watch: (run: never) => unknown
}

/** What switches a rule on or off: an event, a condition on the trace, or the passing of time. */
export type Trigger<Types extends string = string> = Matching<Types> | TraceTrigger | Duration

/** A rule as data. */
export interface RuleData {
  readonly name: string
  readonly match: Test
  readonly effect: Effect
  readonly after?: Trigger
  readonly until?: Trigger
  /** When it goes off at the latest, from the engines' start, whether or not it has come on. */
  readonly expiresMs?: number
  /** Whether the run still means something if it never fires. */
  readonly optional: boolean
}

/** The test of a trigger that is a matcher. */
export function triggerTest(trigger: Trigger | undefined): Test | undefined {
  return typeof trigger === 'object' && 'test' in trigger ? trigger.test : undefined
}

export function keepsDown(effect: Effect): effect is { verb: DownVerb; nodes: readonly string[] } {
  return effect.verb === 'crash' || effect.verb === 'power-cut' || effect.verb === 'torn-write'
}
