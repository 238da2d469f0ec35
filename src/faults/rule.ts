import { formatMs, toMs, type Duration } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { checkKnown } from '../base/text.js'
import { checkFunction, sortOf } from '../base/user-function.js'
import type { FaultEvent, MessageFaultEvent } from './event.js'
import { messages, testOf, type Matcher } from './matcher.js'
import { triggerTest, type DownVerb, type Effect, type Groups, type Mangler } from './rule-data.js'
import type { PartitionOptions, RuleData, Trigger } from './rule-data.js'
import { describeTest, flatten, type Test } from './test.js'

export type { Groups, Mangler, MangleResult, PartitionOptions } from './rule-data.js'
export { triggerTest, type RuleData, type TraceTrigger, type Trigger } from './rule-data.js'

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
    if (typeof name !== 'string' || name === '') throw new ConfigError('named() takes a name')
    return new Rule({ ...this.data, name })
  }

  /** A run is not `inconclusive` for this rule's never having fired. */
  optional(): Rule<Types> {
    return new Rule({ ...this.data, optional: true })
  }
}

function describeTrigger(trigger: Trigger): string {
  if (typeof trigger !== 'object') return formatMs(toMs(trigger))
  return 'test' in trigger ? describeTest(trigger.test) : trigger.description
}

function checkTrigger(method: string, trigger: Trigger): Trigger {
  if (typeof trigger === 'number' || typeof trigger === 'string') return toMs(trigger)
  const given = Object(trigger) as object
  if ('test' in given || 'watch' in given) return trigger
  throw new ConfigError(`${method} takes a matcher, a condition such as observed(), or a duration`)
}

function checkNodes(verb: string, nodes: readonly unknown[]): void {
  for (const node of nodes) {
    if (typeof node === 'string') continue
    throw new ConfigError(`${verb} takes names of nodes, such as 'a-0', 'a-1', not ${sortOf(node)}`)
  }
}

function optionKeys(verb: string, options: unknown): string[] {
  if (typeof options === 'object' && options !== null) return Object.keys(options)
  throw new ConfigError(`the options of ${verb}() must be an object, not ${sortOf(options)}`)
}

const isList = (value: unknown): boolean => Array.isArray(value)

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
    checkKnown('delay()', 'option', optionKeys('delay', options), ['remangle'])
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

  /** Lets each link carry only so many bytes a second of the messages that match. The rest queue. */
  throttle(bytesPerSecond: number): Rule<Types> {
    if (!Number.isFinite(bytesPerSecond) || bytesPerSecond <= 0) {
      throw new ConfigError(`throttle takes bytes a second, such as 50_000, not ${bytesPerSecond}`)
    }
    return this.#onEvents(`throttle to ${bytesPerSecond} B/s`, { verb: 'throttle', bytesPerSecond })
  }

  /** Replaces each event with what the function returns. It gets a copy, and cannot be async. */
  mangle(mangler: Mangler<E>): Rule<Types> {
    checkFunction('the argument of mangle()', mangler, '(event) => [{ event }]')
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

  /** Kills the nodes when the rule comes on, and restarts them once no rule keeps them down. */
  crash(...nodes: string[]): Rule<Types> {
    return this.#onNodes('crash', nodes)
  }

  /** Like `crash`, but their connections are not closed, so peers hear nothing of it. */
  powerCut(...nodes: string[]): Rule<Types> {
    return this.#onNodes('power-cut', nodes)
  }

  /**
   * A power cut in the middle of the write that switches the rule on. Only the first few of the
   * changes in that `sync()` reach the disk.
   */
  tearWrite(node: string): Rule<Types> {
    const tests = flatten([triggerTest(this.#scope.after)])
    if (tests.some((test) => test.op === 'in' && test.values.includes('write'))) {
      return this.#onNodes('torn-write', [node])
    }
    throw new ConfigError(`tearWrite needs a write to tear: after(writes().to('${node}'))`)
  }

  /** Sets the nodes' wall clocks ahead, or back by such as `'-2s'`, while the rule is on. */
  shiftClock(by: Duration, ...nodes: string[]): Rule<Types> {
    checkNodes('shiftClock', nodes)
    const back = String(by).startsWith('-')
    const sizeMs = toMs(typeof by === 'string' ? by.replace(/^[+-]/, '') : Math.abs(by))
    const action = `set the clock of ${nodes.join()} ${back ? 'back' : 'ahead'} by ${formatMs(sizeMs)}`
    return this.#standing(action, { verb: 'shift-clock', nodes, ms: back ? -sizeMs : sizeMs })
  }

  /** Freezes the nodes when the rule comes on, and resumes them when it goes off. */
  pause(...nodes: string[]): Rule<Types> {
    return this.#onNodes('pause', nodes)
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
    if (!isList(groups) || groups.length === 0 || !groups.every(isList)) {
      throw new ConfigError(`${verb} takes a list of groups, such as [['a-0'], ['a-1', 'a-2']]`)
    }
    checkKnown(`${verb}()`, 'option', optionKeys(verb, options), ['oneWay'])
    const { oneWay = false } = options
    const sides = groups.map((group) => group.join()).join(oneWay ? ' > ' : ' | ')
    return this.#standing(`${verb} ${sides}`, { verb, groups: structuredClone(groups), oneWay })
  }

  #onNodes(verb: DownVerb | 'pause', nodes: readonly string[]): Rule<Types> {
    checkNodes(verb, nodes)
    return this.#standing(`${verb} ${nodes.join()}`, { verb, nodes })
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

/**
 * Starts a rule that acts on each event that the matcher matches.
 *
 * @example
 * ```ts
 * import { messages, when } from 'turncoat'
 *
 * const faults = [when(messages().from('replica-0').atPercent(20)).drop()]
 * ```
 */
export function when<E extends FaultEvent, T extends string = never>(
  matcher: Matcher<E, T>,
): RuleBuilder<E, T> {
  return always.when(matcher)
}

/**
 * Starts a rule that comes on at the trigger. A duration counts from the engines' start.
 *
 * @example
 * ```ts
 * import { after, observed } from 'turncoat'
 *
 * const thirdCommit = observed('commit', { count: 3, by: 'replica-0' })
 * const outage = after(thirdCommit).until('2s').powerCut('replica-0', 'replica-1')
 * ```
 */
export function after<T extends string = never>(
  trigger: Trigger<T>,
): RuleBuilder<MessageFaultEvent, T> {
  return always.after(trigger)
}

/**
 * Starts a rule that is on from the start, and goes off at the trigger.
 *
 * @example
 * ```ts
 * import { until } from 'turncoat'
 *
 * const faults = [until('5s').partition([['replica-0', 'replica-1']])]
 * ```
 */
export function until<T extends string = never>(
  trigger: Trigger<T>,
): RuleBuilder<MessageFaultEvent, T> {
  return always.until(trigger)
}
