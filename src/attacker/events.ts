import { equals } from 'uint8arrays/equals'
import type { Duration } from '../base/duration.js'
import { sha256 } from '../base/hash.js'
import type { Message } from '../codec/codec.js'
import { sameValue } from '../codec/value.js'
import { InvalidDictationError } from '../corrupt/errors.js'
import type { Egress, Ingress } from '../corrupt/link/link.js'
import type { Transport } from '../engine/network.js'
import type { SendMethod } from '../network/outbound/conduit.js'
import type { AttackAction } from './action.js'
import type { Arrival, EgressEvent, IngressEvent, Route } from './attack.js'
import { checkArgument, checkUnchanged } from './check-dictation.js'
import { ARRIVAL_KEYS, SEND_KEYS, type Dictator } from './dictator.js'
import type { Dictated } from './receipt.js'

/** The event that a handler gets for an intercepted message. */
abstract class Caught<M extends Message, O extends Egress | Ingress> {
  readonly node: string
  readonly channel: string
  readonly message: M
  protected readonly dictator: Dictator<M>
  protected readonly original: O
  protected acted = false
  /** The call that sends a changed message. */
  protected abstract readonly change: string

  constructor(dictator: Dictator<M>, node: string, original: O) {
    this.dictator = dictator
    this.original = original
    this.node = node
    this.channel = original.channel
    this.message = this.#decode()
  }

  get id(): string {
    return sha256(this.channel, '\0', this.original.payload).toString('hex')
  }

  pass(extra?: unknown): void {
    checkUnchanged('event.pass()', extra, this.#isOriginal(this.message), this.change)
    this.#record('pass')
    this.dictator.pass(this.node, this.original)
  }

  delay(duration: Duration, extra?: unknown): void {
    checkUnchanged('event.delay(duration)', extra, this.#isOriginal(this.message), this.change)
    this.dictator.init.clock.after(duration, () => this.dictator.pass(this.node, this.original))
    this.#record('delay')
  }

  /** Called once the handler has returned. If it did nothing with the message, that is a drop. */
  finish(returned: unknown): void {
    if (this.acted) return
    const type = (returned as Partial<Message> | null | undefined)?.type
    if (type === this.message.type && !this.#isOriginal(returned) && returned !== this.message) {
      throw new InvalidDictationError(`a handler returned a message; send it with ${this.change}`)
    }
    this.#record('drop')
  }

  /** From a copy, so that no bytes in the message are the node's own. */
  #decode(): M {
    return this.dictator.init.protocol.messages.decode(new Uint8Array(this.original.payload))
  }

  #isOriginal(message: unknown): boolean {
    return sameValue(message, this.#decode())
  }

  #record(action: AttackAction): void {
    const original: Egress | Ingress = this.original
    const targets = original.kind === 'egress' ? original.targets : undefined
    this.acted = true
    this.dictator.record(action, this.node, original, targets)
  }
}

export class CaughtEgress<M extends Message> extends Caught<M, Egress> implements EgressEvent<M> {
  protected readonly change = 'event.send({ message })'

  get method(): SendMethod {
    return this.original.method
  }

  get count(): number {
    return this.original.count
  }

  get to(): readonly string[] {
    const { targets } = this.original
    return targets ? [...targets] : this.dictator.audience(this.node, this.channel)
  }

  send(changes: Route & { message?: unknown; sign?: boolean } = {}): Dictated {
    checkArgument('event.send', changes, SEND_KEYS)
    const { dictator, original } = this
    const { from = this.node, channel = this.channel, to, sign = false } = changes
    const payload = dictator.encode((changes.message ?? this.message) as M, sign)
    // Whoever names the targets of a multicast means all of them, unless a count comes too.
    const drawn = changes.count !== undefined || (this.method === 'multicast' && to === undefined)
    const usual = this.method === 'unicast' ? 'unicast' : 'publish'
    const method = changes.method ?? (drawn ? 'multicast' : usual)
    const route = {
      channel,
      method,
      to: to ?? original.targets,
      count: changes.count ?? this.count,
    }
    const dictations = dictator.egress(from, route, payload, sign)
    const rerouted =
      from !== this.node ||
      channel !== this.channel ||
      method !== this.method ||
      route.count !== this.count ||
      (to !== undefined && String(to) !== String(this.to))
    const action = equals(payload, original.payload) ? (rerouted ? 'redirect' : 'pass') : 'forge'
    this.acted ||= dictations.length > 0
    return dictator.act(action, from, dictations)
  }
}

export class CaughtIngress<M extends Message>
  extends Caught<M, Ingress>
  implements IngressEvent<M>
{
  protected readonly change = 'event.deliver({ message })'

  get origin(): string | null {
    return this.original.origin
  }

  get transport(): Transport {
    return this.original.transport
  }

  deliver(changes: Partial<Arrival<M>> = {}): Dictated {
    checkArgument('event.deliver', changes, ARRIVAL_KEYS)
    const { channel = this.channel, origin = this.origin, transport = this.transport } = changes
    const payload = this.dictator.encode(changes.message ?? this.message)
    const rerouted = channel !== this.channel || transport !== this.transport
    const same = origin === this.origin && equals(payload, this.original.payload)
    const action = same ? (rerouted ? 'redirect' : 'pass') : 'forge'
    const ingress = this.dictator.ingress({ channel, origin, transport }, payload)
    this.acted = true
    return this.dictator.act(action, this.node, [ingress])
  }
}
