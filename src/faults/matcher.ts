import { ConfigError } from '../base/errors.js'
import { checkFunction, sortOf } from '../base/user-function.js'
import type { Message, OfType } from '../codec/codec.js'
import type { Known } from '../engine/known.js'
import type { Wire } from '../engine/protocol.js'
import type {
  FaultEvent,
  MessageFaultEvent,
  ProposalFaultEvent,
  StartupFaultEvent,
  WriteFaultEvent,
} from './event.js'
import type { Field, Predicate, Test } from './test.js'

type MessageIn<E> = E extends MessageFaultEvent<infer M> ? M : never
type ChannelIn<E> = E extends { readonly channel: infer C extends string } ? C : never

/**
 * Picks out events. Each method gives a new, narrower matcher. Nodes are named as instances.
 * `Types` collects the message types that it names, for a scenario to hold against its protocol.
 */
export class Matcher<E extends FaultEvent = FaultEvent, Types extends string = never> {
  /** For the compiler only: it has no value. */
  declare readonly types?: readonly Types[]
  /** @internal */
  readonly test: Test

  /** @internal */
  constructor(test: Test) {
    this.test = test
  }

  /** Messages that one of these nodes sent. Unsigned gossip has no sender, so it never matches. */
  from(...nodes: string[]): Matcher<E, Types> {
    return this.#in('from', nodes)
  }

  /** Events at one of these nodes: the receiver, or the node that starts. */
  to(...nodes: string[]): Matcher<E, Types> {
    return this.#in('to', nodes)
  }

  /** A node's messages to itself, which only a channel with `loopback` has. */
  fromSelf(): Matcher<E, Types> {
    return this.#also({ op: 'self' })
  }

  /** Proposals of one of these clients. */
  fromClient(...clients: string[]): Matcher<E, Types> {
    return this.#in('client', clients)
  }

  /** Messages on one of these channels. */
  onChannel<const C extends string>(...channels: Known<C, ChannelIn<E>>[]): Matcher<E, Types> {
    return this.#in('channel', channels)
  }

  /** Messages of one of these types. */
  ofType<const T extends MessageIn<E>['type']>(
    ...types: T[]
  ): Matcher<MessageFaultEvent<OfType<MessageIn<E>, T>, ChannelIn<E>>, Types | T> {
    return new Matcher(this.#in('type', types).test)
  }

  /** Messages for which the protocol's `sequenceOf` gives one of these. */
  withSequence(...sequences: number[]): Matcher<E, Types> {
    return this.#in('sequence', sequences)
  }

  /** Messages for which the protocol's `epochOf` gives one of these. */
  withEpoch(...epochs: number[]): Matcher<E, Types> {
    return this.#in('epoch', epochs)
  }

  /** Messages for which the protocol's `roundOf` gives one of these. `2` also matches `[2, 0]`. */
  withRound(...rounds: (number | readonly number[])[]): Matcher<E, Types> {
    const tuples = rounds.map((round) => [round].flat())
    for (const tuple of tuples) checkValues('round', tuple)
    return this.#also({ op: 'rounds', rounds: tuples })
  }

  /** Only the `count`th of the events matched so far, counted from 1 in each life of each node. */
  nth(count: number): Matcher<E, Types> {
    if (Number.isInteger(count) && count >= 1) return this.#also({ op: 'nth', count })
    throw new ConfigError(`nth takes a whole number from 1 up, not ${count}`)
  }

  /** Each event with this chance: 0 is never, and 100 always. */
  atPercent(percent: number): Matcher<E, Types> {
    if (Number.isFinite(percent) && percent >= 0 && percent <= 100)
      return this.#also({ op: 'percent', percent })
    throw new ConfigError(`atPercent takes a number from 0 to 100, not ${percent}`)
  }

  /**
   * Events for which the function returns a truthy value. It runs in the node that the event
   * reaches, on a copy of the event, and cannot be async.
   */
  where(predicate: (event: E) => unknown): Matcher<E, Types> {
    checkFunction('the argument of where()', predicate, '({ message }) => message.round > 2')
    return this.#also({ op: 'where', predicate: predicate as Predicate })
  }

  /** Events that both matchers match. */
  and<T extends string = never>(other: Matching<T>): Matcher<E, Types | T> {
    return new Matcher(this.#also(testOf('and', other)).test)
  }

  /** Events that either matcher matches. */
  or<F extends FaultEvent, T extends string = never>(
    other: Matcher<F, T>,
  ): Matcher<E | F, Types | T> {
    return new Matcher({ op: 'any', of: [this.test, testOf('or', other)] })
  }

  /** The events of this matcher that the other does not match. */
  not<T extends string = never>(other: Matching<T>): Matcher<E, Types | T> {
    return new Matcher(this.#also({ op: 'not', of: [testOf('not', other)] }).test)
  }

  #in(field: Field, values: (string | number)[]): Matcher<E, Types> {
    checkValues(field, values)
    return this.#also({ op: 'in', field, values })
  }

  #also(test: Test): Matcher<E, Types> {
    const before = this.test.op === 'all' ? this.test.of : [this.test]
    return new Matcher({ op: 'all', of: [...before, test] })
  }
}

function checkValues(field: Field | 'round', values: readonly unknown[]): void {
  const wanted = ['sequence', 'epoch', 'round'].includes(field) ? 'number' : 'string'
  for (const value of values) {
    if (typeof value === wanted) continue
    const hint = Array.isArray(value) ? '; spread it with "..."' : ''
    throw new ConfigError(`a matcher's "${field}" takes ${wanted}s, not ${sortOf(value)}${hint}`)
  }
}

/** Any matcher, whatever its events. */
export interface Matching<Types extends string = string> {
  /** @internal */
  readonly test: Test
  /** For the compiler only: it has no value. */
  readonly types?: readonly Types[]
}

/** Plain JavaScript can pass anything, and a rule with no test would act on every message. */
export function testOf(method: string, matcher: Matching): Test {
  const test = (matcher as Partial<Matching> | undefined)?.test
  if (typeof test === 'object') return test
  throw new ConfigError(`${method} takes a matcher, such as messages().where((event) => ...)`)
}

function ofKind<E extends FaultEvent>(kind: E['kind']): Matcher<E> {
  return new Matcher({ op: 'in', field: 'kind', values: [kind] })
}

/**
 * Matches messages as they arrive. Pass the protocol to have their fields typed in `where`.
 *
 * @example
 * ```ts
 * import { messages, when } from 'turncoat'
 *
 * const lossy = when(messages().ofType('vote').from('replica-2').atPercent(10)).drop()
 * ```
 */
export function messages<M extends Message = Message, Channel extends string = string>(
  protocol?: Wire<M> & { readonly names?: { readonly channel: Channel } },
): Matcher<MessageFaultEvent<M, Channel>>
export function messages(protocol?: unknown): Matcher<MessageFaultEvent> {
  if (typeof protocol === 'string' || typeof protocol === 'function') {
    const method = typeof protocol === 'string' ? `ofType('${protocol}')` : 'where(...)'
    throw new ConfigError(`messages() takes only a protocol; write messages().${method}`)
  }
  return ofKind('message')
}

/** Matches the start of a node's engine, at first and after each restart. */
export function startups(): Matcher<StartupFaultEvent> {
  return ofKind('startup')
}

/** Matches clients' requests as they arrive. */
export function proposals(): Matcher<ProposalFaultEvent> {
  return ofKind('proposal')
}

/**
 * Matches a node's writes after `storage.sync()` is called, and before they are durable.
 *
 * @example
 * ```ts
 * import { after, writes } from 'turncoat'
 *
 * const lostWrite = after(writes().to('replica-1').nth(3)).until('1s').crash('replica-1')
 * ```
 */
export function writes(): Matcher<WriteFaultEvent> {
  return ofKind('write')
}
