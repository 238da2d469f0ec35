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
