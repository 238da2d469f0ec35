import { formatMs, toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { checkKnown } from '../base/text.js'
import type { Random } from '../engine/random.js'
import type { FaultEvent, MessageFaultEvent } from './event.js'
import { messages, testOf, type Matcher, type Matching } from './matcher.js'
import { describeTest, type Test } from './test.js'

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

export type Effect =
  | { readonly verb: 'drop' }
  | { readonly verb: 'delay'; readonly ms: number; readonly remangle: boolean }
  | { readonly verb: 'jitter' | 'duplicate'; readonly ms: number }
  | { readonly verb: 'mangle'; readonly mangler: Mangler }
  | { readonly verb: 'crash-and-restart'; readonly ms: number; readonly node?: string }
  | { readonly verb: 'partition' | 'hold'; readonly groups: Groups; readonly oneWay: boolean }
  | { readonly verb: 'crash' | 'pause'; readonly nodes: readonly string[] }

/** A condition on the trace, such as `observed(...)`. The runner watches it. */
export interface TraceTrigger {
  readonly description: string
  readonly watch: (run: never) => unknown
}

/** What switches a rule on or off: an event, a condition on the trace, or the passing of time. */
export type Trigger<Types extends string = string> = Matching<Types> | TraceTrigger | Duration

export interface RuleData {
  readonly name: string
  readonly match: Test
  readonly effect: Effect
  readonly after?: Trigger
  readonly until?: Trigger
  /** Whether the run still means something if it never fires. */
  readonly optional: boolean
}

/** A fault. It holds no state, so one rule serves any number of runs. */
export class Rule<Types extends string = string> {
  /** For the compiler only: it has no value. */
  declare readonly types?: Types
  /** @internal */
  readonly data: RuleData

  /** @internal */
  constructor(data: RuleData) {
    this.data = data
  }

  /** The name that results and traces give it, instead of its description. */
  named(name: string): Rule<Types> {
    return new Rule({ ...this.data, name })
  }

  /** A run is not `inconclusive` for this rule's never having fired. */
  optional(): Rule<Types> {
    return new Rule({ ...this.data, optional: true })
  }
}

export function triggerTest(trigger: Trigger | undefined): Test | undefined {
  return typeof trigger === 'object' && 'test' in trigger ? trigger.test : undefined
}

function describeTrigger(trigger: Trigger): string {
  if (typeof trigger !== 'object') return formatMs(toMs(trigger))
  return 'test' in trigger ? describeTest(trigger.test) : trigger.description
}

function checkTrigger(method: string, trigger: Trigger): Trigger {
  if (typeof trigger === 'number' || typeof trigger === 'string') return trigger
  const given = Object(trigger) as object
  if ('test' in given || 'watch' in given) return trigger
  throw new ConfigError(`${method} takes a matcher, a condition such as observed(), or a duration`)
}

const ALL_MESSAGES = messages().test

interface Scope {
  readonly when?: Test
  readonly after?: Trigger
  readonly until?: Trigger
}

/** When a rule acts, and on what. A verb completes it. Without `when`, it acts on all messages. */
export class RuleBuilder<E extends FaultEvent = MessageFaultEvent, Types extends string = never> {
  readonly #scope: Scope

  /** @internal */
  constructor(scope: Scope) {
    this.#scope = scope
  }

  /** Acts only on the events that the matcher matches. */
  when<F extends FaultEvent, T extends string = never>(
    matcher: Matcher<F, T>,
  ): RuleBuilder<F, Types | T> {
    return this.#with('when', testOf('when', matcher))
  }

  /** Off until the trigger. The event that switches it on is the first that it acts on. */
  after<T extends string = never>(trigger: Trigger<T>): RuleBuilder<E, Types | T> {
    return this.#with('after', checkTrigger('after', trigger))
  }

  /** Off for good from the trigger on. That is watched, or timed, from when the rule came on. */
  until<T extends string = never>(trigger: Trigger<T>): RuleBuilder<E, Types | T> {
    return this.#with('until', checkTrigger('until', trigger))
  }

  /** Drops each event. */
  drop(): Rule<Types> {
    return this.#onEvents('drop', { verb: 'drop' })
  }

  /** Delays each event: once, or with `remangle` again and again while the rule is on. */
  delay(by: Duration, options: { remangle?: boolean } = {}): Rule<Types> {
    checkKnown('delay()', 'option', Object.keys(options), ['remangle'])
    const { remangle = false } = options
    const ms = toMs(by)
    return this.#onEvents(`delay by ${formatMs(ms)}`, { verb: 'delay', ms, remangle })
  }

  /** Delays each event by a random time below `max`, which reorders them. */
  jitter(max: Duration): Rule<Types> {
    const ms = toMs(max)
    return this.#onEvents(`jitter by ${formatMs(ms)}`, { verb: 'jitter', ms })
  }

  /** Delivers each event, and a copy after a random time below `maxDelay` (default: at once). */
  duplicate(maxDelay: Duration = 0): Rule<Types> {
    return this.#onEvents('duplicate', { verb: 'duplicate', ms: toMs(maxDelay) })
  }

  /** Replaces each event with what the function returns. */
  mangle(mangler: Mangler<E>): Rule<Types> {
    return this.#onEvents('mangle', { verb: 'mangle', mangler: mangler as unknown as Mangler })
  }

  /** At each match, crashes `node` (default: the receiver) and restarts it after `downtime`. */
  crashAndRestartAfter(downtime: Duration, node?: string): Rule<Types> {
    const effect = { verb: 'crash-and-restart', ms: toMs(downtime), node } as const
    return this.#onEvents(`crash ${node ?? 'the receiver'} on`, effect)
  }

  /** Drops what crosses between the groups, relayed gossip included. */
  partition(groups: Groups, options?: PartitionOptions): Rule<Types> {
    return this.#onLinks('partition', groups, options)
  }

  /** Holds what crosses between the groups, and delivers it in order when the rule goes off. */
  hold(groups: Groups, options?: PartitionOptions): Rule<Types> {
    return this.#onLinks('hold', groups, options)
  }

  /** Kills the nodes when the rule comes on, and restarts them when it goes off. */
  crash(...nodes: string[]): Rule<Types> {
    return this.#standing(`crash ${nodes.join()}`, { verb: 'crash', nodes })
  }

  /** Freezes the nodes when the rule comes on, and resumes them when it goes off. */
  pause(...nodes: string[]): Rule<Types> {
    return this.#standing(`pause ${nodes.join()}`, { verb: 'pause', nodes })
  }

  #with<F extends FaultEvent, T extends string>(
    part: keyof Scope,
    value: Test | Trigger,
  ): RuleBuilder<F, T> {
    if (this.#scope[part] === undefined) return new RuleBuilder({ ...this.#scope, [part]: value })
    throw new ConfigError(`a rule takes ${part}() once; join matchers with and() or or()`)
  }

  #onLinks(
    verb: 'partition' | 'hold',
    groups: Groups,
    options: PartitionOptions = {},
  ): Rule<Types> {
    checkKnown(`${verb}()`, 'option', Object.keys(options), ['oneWay'])
    const { oneWay = false } = options
    if (groups.length === 0 || !groups.every((group) => Array.isArray(group))) {
      throw new ConfigError(`${verb} takes a list of groups, such as [['a-0'], ['a-1', 'a-2']]`)
    }
    const sides = groups.map((group) => group.join()).join(oneWay ? ' > ' : ' | ')
    return this.#standing(`${verb} ${sides}`, { verb, groups, oneWay })
  }

  #standing(action: string, effect: Effect): Rule<Types> {
    if (!this.#scope.when) return this.#finish(action, effect)
    throw new ConfigError(
      `${effect.verb} acts on no single event: use after() or until(), not when()`,
    )
  }

  #onEvents(action: string, effect: Effect): Rule<Types> {
    return this.#finish(`${action} ${describeTest(this.#scope.when ?? ALL_MESSAGES)}`, effect)
  }

  #finish(action: string, effect: Effect): Rule<Types> {
    const { when: match = ALL_MESSAGES, after, until } = this.#scope
    const from = after === undefined ? '' : ` after ${describeTrigger(after)}`
    const to = until === undefined ? '' : ` until ${describeTrigger(until)}`
    return new Rule({ name: action + from + to, match, effect, after, until, optional: false })
  }
}

/** A rule with no conditions yet. */
export const always = new RuleBuilder({})

/** Starts a rule that acts on each event that the matcher matches. */
export function when<E extends FaultEvent, T extends string = never>(
  matcher: Matcher<E, T>,
): RuleBuilder<E, T> {
  return always.when(matcher)
}

/** Starts a rule that comes on at the trigger. A duration counts from the engines' start. */
export function after<T extends string = never>(
  trigger: Trigger<T>,
): RuleBuilder<MessageFaultEvent, T> {
  return always.after(trigger)
}

/** Starts a rule that is on from the start, and goes off at the trigger. */
export function until<T extends string = never>(
  trigger: Trigger<T>,
): RuleBuilder<MessageFaultEvent, T> {
  return always.until(trigger)
}
