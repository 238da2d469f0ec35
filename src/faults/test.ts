import { isMatch } from '../base/user-function.js'
import { copyValue } from '../codec/value.js'
import type { Protocol } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { FaultEvent } from './event.js'

export type Field = 'kind' | 'from' | 'to' | 'channel' | 'type' | 'client' | 'sequence' | 'epoch'

/** A matcher as data. All but `where` and `own` can be sent to another process. */
export type Test =
  | { readonly op: 'all' | 'any'; readonly of: readonly Test[] }
  | { readonly op: 'not'; readonly of: readonly [Test] }
  | { readonly op: 'in'; readonly field: Field; readonly values: readonly (string | number)[] }
  | { readonly op: 'rounds'; readonly rounds: readonly (readonly number[])[] }
  | { readonly op: 'self' }
  | { readonly op: 'nth'; readonly count: number }
  | { readonly op: 'percent'; readonly percent: number }
  /** A user's predicate, which gets a copy of each event. */
  | { readonly op: 'where'; readonly predicate: Predicate }
  /** One of Turncoat's own. It is made anew for each life of each node, so it may keep state. */
  | { readonly op: 'own'; readonly make: (context: TestContext) => Predicate }

export interface TestContext {
  readonly protocol: Pick<Protocol, 'sequenceOf' | 'epochOf' | 'roundOf'>
  readonly random: Random
}

export type Predicate = (event: FaultEvent) => boolean

function readerOf(field: Field, { protocol }: TestContext): (event: FaultEvent) => unknown {
  switch (field) {
    case 'kind':
      return (event) => event.kind
    case 'to':
      return (event) => event.to
    case 'client':
      return (event) => event.kind === 'proposal' && event.request.client
    case 'from':
    case 'channel':
      return (event) => event.kind === 'message' && event[field]
    case 'type':
      return (event) => event.kind === 'message' && event.message.type
    default: {
      const method = `${field}Of` as const
      return (event) => event.kind === 'message' && protocol[method]?.(event.message)
    }
  }
}

/** Whether a round, as a tuple, lies within another: `[2, 0]` starts with `[2]`. */
function startsWith(round: readonly number[], start: readonly number[]): boolean {
  return start.every((part, at) => round[at] === part)
}

/** A test as a function. Every message meets every rule, so the tree is walked only here. */
export function compile(test: Test, context: TestContext): Predicate {
  switch (test.op) {
    case 'all':
      return test.of
        .map((part) => compile(part, context))
        .reduce((first, second) => (event) => first(event) && second(event))
    case 'any':
      return test.of
        .map((part) => compile(part, context))
        .reduce((first, second) => (event) => first(event) || second(event))
    case 'not': {
      const passes = compile(test.of[0], context)
      return (event) => !passes(event)
    }
    case 'in': {
      const read = readerOf(test.field, context)
      const values: readonly unknown[] = test.values
      const [only] = values
      if (values.length === 1) return (event) => read(event) === only
      return (event) => values.includes(read(event))
    }
    case 'rounds':
      return (event) => {
        const round =
          event.kind === 'message' ? context.protocol.roundOf?.(event.message) : undefined
        return round !== undefined && test.rounds.some((start) => startsWith([round].flat(), start))
      }
    case 'self':
      return (event) => event.kind === 'message' && event.from === event.to
    case 'nth': {
      let seen = 0
      return () => ++seen === test.count
    }
    case 'percent':
      // Each filter draws for itself, so that two of them multiply.
      return () => context.random.float() * 100 < test.percent
    case 'own':
      return test.make(context)
    case 'where':
      return (event) => isMatch('its where()', test.predicate(copyValue(event)))
  }
}

/** Every test in the trees, their roots included. */
export function flatten(trees: readonly (Test | undefined)[], found: Test[] = []): Test[] {
  for (const test of trees) {
    if (!test) continue
    found.push(test)
    if ('of' in test) flatten(test.of, found)
  }
  return found
}

export function describeTest(test: Test): string {
  switch (test.op) {
    case 'all':
      return test.of.map(describeTest).join(' ')
    case 'any':
      return `(${test.of.map(describeTest).join(' or ')})`
    case 'not':
      return `not (${describeTest(test.of[0])})`
    case 'in':
      return test.field === 'kind'
        ? `${test.values.join()}s`
        : `${test.field} ${test.values.join()}`
    case 'rounds':
      return `round ${test.rounds.map((round) => round.join('.')).join()}`
    case 'self':
      return 'from self'
    case 'nth':
      return `number ${test.count}`
    case 'percent':
      return `at ${test.percent}%`
    case 'where':
    case 'own':
      return 'that pass a predicate'
  }
}
