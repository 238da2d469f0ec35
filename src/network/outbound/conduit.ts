import { ConfigError } from '../../base/errors.js'
import type { Message } from '../../codec/codec.js'
import type { Conduit, MisbehaviorReport } from '../../engine/conduit.js'
import { ConduitClosedError } from '../../engine/errors.js'

export type SendMethod = 'publish' | 'multicast' | 'unicast'

/** One call of a conduit, as data. */
export interface Outbound<M extends Message> {
  readonly channel: string
  readonly method: SendMethod
  /** A message, or payload bytes to be sent as they are. */
  readonly message: M | Uint8Array
  /** Absent means everyone on the channel. */
  readonly targets?: readonly string[]
  /** How many targets a multicast draws. */
  readonly count?: number
}

/** The part of a network that conduits need. */
export interface NetworkAdapter<M extends Message> {
  send(outbound: Outbound<M>): Promise<void>
  report(channel: string, report: MisbehaviorReport): void
  unregister(channel: string): void
}

/** Makes a network's conduits. Another factory changes where an engine's messages go. */
export interface ConduitFactory<M extends Message> {
  /** Called once, by the network that the factory is given to. */
  registerAdapter(adapter: NetworkAdapter<M>): void
  createConduit(channel: string): Conduit<M>
}

/** A conduit that hands each call to an adapter until it is closed. */
export function createConduit<M extends Message>(
  channel: string,
  adapter: NetworkAdapter<M>,
): Conduit<M> {
  let closed = false
  const closedError = (): Error => new ConduitClosedError(`the conduit of "${channel}" is closed`)
  const send = (outbound: Outbound<M>): Promise<void> =>
    closed ? Promise.reject(closedError()) : adapter.send(outbound)

  return {
    publish: (message, targets) => send({ channel, method: 'publish', message, targets }),
    multicast: (message, count, targets) =>
      send({ channel, method: 'multicast', message, targets, count }),
    unicast: (message, target) => send({ channel, method: 'unicast', message, targets: [target] }),
    reportMisbehavior: (report) => adapter.report(channel, report),
    close() {
      if (closed) throw closedError()
      closed = true
      adapter.unregister(channel)
    },
  }
}

export class HonestConduitFactory<M extends Message> implements ConduitFactory<M> {
  #adapter: NetworkAdapter<M> | undefined

  registerAdapter(adapter: NetworkAdapter<M>): void {
    if (this.#adapter) throw new ConfigError('the conduit factory already has an adapter')
    this.#adapter = adapter
  }

  createConduit(channel: string): Conduit<M> {
    if (!this.#adapter) throw new ConfigError('the conduit factory has no adapter yet')
    return createConduit(channel, this.#adapter)
  }
}
