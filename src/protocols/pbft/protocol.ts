import { defineProtocol, type Protocol } from '../../index.js'
import { lastSequence } from './inheritance.js'
import { pbftMessages, type PbftMessage } from './messages.js'
import { resolveOptions, type PbftOptions } from './options.js'
import { Ordering } from './ordering.js'
import { Replica } from './replica.js'

/** Each batch takes three rounds, and each view change two. */
function round(view: number, batchesBefore: number, phase: number): number {
  return Math.max(1, 2 * view + 3 * batchesBefore + phase)
}

/** Checkpoints and the messages that make up for losses belong to no round. */
function roundOf(message: PbftMessage): number | undefined {
  switch (message.type) {
    case 'pre-prepare':
      return round(message.view, message.sequence - 1, 1)
    case 'prepare':
      return round(message.view, message.sequence - 1, 2)
    case 'commit':
      return round(message.view, message.sequence - 1, 3)
    case 'view-change':
      return round(message.view, lastSequence([message]), -1)
    case 'new-view':
      return round(message.view, lastSequence(message.viewChanges), 0)
    default:
      return undefined
  }
}

/** PBFT with the given normal case, which a subclass can change. */
export function assemble(
  options: PbftOptions,
  OrderingClass: typeof Ordering,
): Protocol<PbftMessage> {
  const settings = resolveOptions(options)
  return defineProtocol({
    name: 'pbft',
    messages: pbftMessages,
    channels: { pbft: { roles: ['replica'] } },
    roles: { replica: (context) => new Replica(context, settings, OrderingClass) },
    sequenceOf: (message) => ('sequence' in message ? message.sequence : undefined),
    epochOf: (message) => ('view' in message ? message.view : undefined),
    roundOf,
    // A primary leads a whole view, so it is the leader of the first round that the view can have.
    withLeaders: (leaderOf) =>
      assemble({ ...options, primaryOf: (view) => leaderOf(round(view, 0, 1)) }, OrderingClass),
  })
}

/** Practical Byzantine Fault Tolerance, among the members whose role is `replica`. */
export function createPbft(options: PbftOptions = {}): Protocol<PbftMessage> {
  return assemble(options, Ordering)
}

/** PBFT with the default options. */
export const pbft: Protocol<PbftMessage> = createPbft()
