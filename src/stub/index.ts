/**
 * A network for unit tests, in which no message moves until the test says so.
 *
 * @example
 * ```ts
 * import { defineMessages, z } from 'turncoat'
 * import { Hub } from 'turncoat/stub'
 *
 * const messages = defineMessages({ vote: { code: 1, schema: z.object({ round: z.int() }) } })
 * await using hub = new Hub({ protocol: { messages, channels: { votes: {} } }, members: ['a', 'b'] })
 * const conduit = hub.addNetwork('a').register('votes', () => undefined)
 * hub.addNetwork('b').register('votes', ({ round }) => console.log(round))
 * await conduit.publish({ type: 'vote', round: 1 })
 * await hub.deliverAll()
 * ```
 *
 * @module turncoat/stub
 */
export type { ConduitFactory, NetworkAdapter, Outbound } from '../network/outbound/conduit.js'
export { MessageBuffer as Buffer, type PendingMessage } from './buffer.js'
export type { DeliveryOptions } from './courier.js'
export type { ContinuousOptions, Deliveries, EventuallyOptions } from './deliveries.js'
export { DeliveryLimitError, EngineError } from './errors.js'
export { Hub, type HubEvent, type HubOptions } from './hub.js'
export type {
  StoppableNetwork,
  StubNetwork,
  StubNetworkInit,
  StubNetworkOptions,
} from './stub-network.js'
