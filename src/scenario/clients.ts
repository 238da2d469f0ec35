import { amended } from '../base/amended.js'
import type { Duration } from '../base/duration.js'
import type { ClientRequest } from '../engine/engine.js'

/** A source of requests. It proposes each to every node, until that node acknowledges it. */
export interface Client {
  /** Its name in requests, acknowledgements and matchers. */
  readonly name: string
  /** How many requests it makes. */
  readonly total: number
  /** How many may be unacknowledged at one node. Default: 10. */
  readonly maxInFlight?: number
  /** Nodes or roles that it never talks to. Default: none. */
  readonly ignoreNodes?: readonly string[]
  /** How long a request takes to reach a node. Default: 5ms. */
  readonly latency?: Duration
  /** How long it waits for progress at a node before it proposes again. Default: 1s. */
  readonly retry?: Duration
}

/** `count` alike clients, named `client-0` and up. */
export function clients(count: number, each: Omit<Client, 'name'>): Client[] {
  return Array.from({ length: count }, (_, index) =>
    amended(each as Client, { name: `client-${index}` }),
  )
}

/** The request that a client makes with a given number. A check can tell forged ones by it. */
export function clientRequest(client: string, number: number): ClientRequest {
  return { client, number, data: new Uint8Array(Buffer.from(`${client}/${number}`)) }
}
