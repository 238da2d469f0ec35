import { ConfigError } from '../../base/errors.js'
import type { Message } from '../../codec/codec.js'
import type { Conduit, MisbehaviorReport } from '../../engine/conduit.js'
import { ConduitClosedError } from '../../engine/errors.js'

/** The three ways to send. */
export type SendMethod = 'publish' | 'multicast' | 'unicast'

/** One call of a conduit, as data. */
export interface Outbound<M extends Message> {
  /** The conduit's channel. */
  readonly channel: string
  /** Which of the conduit's methods was called. */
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
  /** Puts a message on the network. */
  send(outbound: Outbound<M>): Promise<void>
  /** Adds to a member's penalty. */
  report(channel: string, report: MisbehaviorReport): void
  /** Leaves a channel. */
  unregister(channel: string): void
}

/** Makes a network's conduits. Another factory changes where an engine's messages go. */
export interface ConduitFactory<M extends Message> {
  /** Called once, by the network that the factory is given to. */
  registerAdapter(adapter: NetworkAdapter<M>): void
  /** Called for each channel that an engine registers. */
  createConduit(channel: string): Conduit<M>
}

const USAGE = {
  publish: 'a message, then perhaps a list of names',
  multicast: 'a message and a count, then perhaps a list of names',
  unicast: 'a message, then one name',
}

/** An index from `forEach` may follow the arguments, but nothing that its caller meant to be used. */
function misuse(
  { method, targets }: Outbound<Message>,
  extra: readonly unknown[],
): Error | undefined {
  const listed = !targets || (typeof targets === 'object' && Symbol.iterator in targets)
  if (listed && (extra[0] === undefined || typeof extra[0] === 'number')) return undefined
  return new ConfigError(`${method} takes ${USAGE[method]}`)
}

/** A conduit that hands each call to an adapter until it is closed. */
export function createConduit<M extends Message>(
  channel: string,
  adapter: NetworkAdapter<M>,
): Conduit<M> {
  let closed = false
  const closedError = (): Error => new ConduitClosedError(`the conduit of "${channel}" is closed`)
  const send = (outbound: Outbound<M>, extra: readonly unknown[]): Promise<void> => {
    const error = closed ? closedError() : misuse(outbound, extra)
    return error ? Promise.reject(error) : adapter.send(outbound)
  }

  return {
    publish: (message, targets, ...extra: unknown[]) =>
      send({ channel, method: 'publish', message, targets }, extra),
    multicast: (message, count, targets, ...extra: unknown[]) =>
      send({ channel, method: 'multicast', message, targets, count }, extra),
    unicast: (message, target, ...extra: unknown[]) =>
      send({ channel, method: 'unicast', message, targets: [target] }, extra),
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
