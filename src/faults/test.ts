import type { Protocol } from '../network/protocol.js'
import type { Random } from '../network/random.js'
import type { FaultEvent } from './event.js'

export type Field =
  'kind' | 'from' | 'to' | 'channel' | 'type' | 'client' | 'sequence' | 'epoch' | 'round'

/** A matcher as data. All but `where` can be sent to another process. */
export type Test =
  | { readonly op: 'all' | 'any'; readonly of: readonly Test[] }
  | { readonly op: 'not'; readonly of: readonly [Test] }
  | { readonly op: 'in'; readonly field: Field; readonly values: readonly (string | number)[] }
  | { readonly op: 'self' }
  | { readonly op: 'percent'; readonly percent: number }
  | { readonly op: 'where'; readonly predicate: (event: FaultEvent) => boolean }

export interface TestContext {
  readonly protocol: Pick<Protocol, 'sequenceOf' | 'epochOf' | 'roundOf'>
  readonly random: Random
}

function read(field: Field, event: FaultEvent, { protocol }: TestContext): unknown {
  if (field === 'kind' || field === 'to') return event[field]
  if (field === 'client') return event.kind === 'proposal' ? event.request.client : undefined
  if (event.kind !== 'message') return undefined
  if (field === 'from' || field === 'channel') return event[field]
  if (field === 'type') return event.message.type
  return protocol[`${field}Of`]?.(event.message)
}

export function passes(test: Test, event: FaultEvent, context: TestContext): boolean {
  switch (test.op) {
    case 'all':
      return test.of.every((part) => passes(part, event, context))
    case 'any':
      return test.of.some((part) => passes(part, event, context))
    case 'not':
      return !passes(test.of[0], event, context)
    case 'in':
      return test.values.includes(read(test.field, event, context) as string | number)
    case 'self':
      return event.kind === 'message' && event.from === event.to
    case 'percent':
      // Each filter draws for itself, so that two of them multiply.
      return context.random.float() * 100 < test.percent
    case 'where':
      return test.predicate(event)
  }
}

/** Every test in a tree, itself included. */
export function flatten(test: Test): Test[] {
  return 'of' in test ? [test, ...test.of.flatMap(flatten)] : [test]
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
    case 'self':
      return 'from self'
    case 'percent':
      return `at ${test.percent}%`
    case 'where':
      return 'that pass a predicate'
  }
}
