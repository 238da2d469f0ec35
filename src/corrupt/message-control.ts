import type { Message } from '../codec/codec.js'
import { getChannel } from '../network/network-init.js'
import { NETWORK_DEFAULTS } from '../network/options.js'
import type { Outbound } from '../network/outbound/conduit.js'
import { Room } from '../p2p/waits.js'
import { InvalidDictationError } from './errors.js'
import type { Control } from './link/attacker-port.js'
import type { Answer, Egress, Ingress, MessageDictation } from './link/link.js'
import type { CorruptInit, Port } from './link/port.js'

/** The network below an engine. A node that is corrupt on egress only has no `deliver`. */
interface MessageTarget<M extends Message> {
  send(outbound: Outbound<M>): Promise<void>
  deliver?(ingress: Ingress): void
}

const DONE = Promise.resolve(undefined)
/** With this many dictated sends waiting for room, the engine's own sends wait too. */
const SENDS_WAITING_SOFT = 1024
const SENDS_WAITING_MAX = 100_000

/** Shows an engine's sends to the attacker, and carries out the messages that it dictates. */
export class MessageControl<M extends Message> implements Control<MessageDictation> {
  readonly #init: CorruptInit<M>
  readonly #port: Port
  readonly #target: MessageTarget<M>
  readonly #room = new Room()
  #sendsWaiting = 0

  constructor(init: CorruptInit<M>, port: Port, target: MessageTarget<M>) {
    this.#init = init
    this.#port = port
    this.#target = target
  }

  /** An engine's send: to the attacker if there is one, and to the network if not. */
  handleEgress(outbound: Outbound<M>): Promise<void> {
    const egress = this.#port.attackerRegistered ? this.#toEgress(outbound) : undefined
    // What can never be sent goes to the network, for the error that an honest engine would get.
    if (!egress) return this.#target.send(outbound)
    const queued = this.#port.show(egress)
    return queued ?? (this.#sendsWaiting < SENDS_WAITING_SOFT ? DONE : this.#room.wait())
  }

  execute(dictation: MessageDictation): Promise<Answer> {
    const { protocol, self } = this.#init
    if (dictation.kind === 'sign') return Promise.resolve(this.#sign(dictation.payload))
    getChannel(protocol, dictation.channel)
    if (dictation.kind === 'egress') return this.#send(dictation)
    if (!this.#target.deliver) throw new InvalidDictationError(`${self} is corrupt on egress only`)
    this.#target.deliver(dictation)
    return DONE
  }

  #toEgress({ channel, method, message, targets, count = 0 }: Outbound<M>): Egress | undefined {
    const { protocol, members, options } = this.#init
    let payload: Uint8Array
    try {
      payload = message instanceof Uint8Array ? message : protocol.messages.encode(message)
    } catch {
      return undefined
    }
    const limit = method === 'unicast' ? 'maxUnicastBytes' : 'maxGossipBytes'
    if (payload.length > (options?.[limit] ?? NETWORK_DEFAULTS[limit])) return undefined
    if (targets?.length === 0 || targets?.some((name) => !members.find(name))) return undefined
    if (!Number.isInteger(count) || count < 0) return undefined
    const drawn = Math.min(count, members.all.length)
    const to = targets?.slice()
    // Marked raw, as it need not be decoded again if it comes back unchanged.
    return { kind: 'egress', channel, method, targets: to, count: drawn, payload, raw: true }
  }

  #send({ channel, method, targets, count, payload, sign, raw }: Egress): Promise<undefined> {
    const { protocol, self } = this.#init
    if (this.#sendsWaiting >= SENDS_WAITING_MAX) {
      throw new InvalidDictationError(`${self} has ${SENDS_WAITING_MAX} sends waiting already`)
    }
    if (!sign && !raw) protocol.messages.decode(payload)
    const message = sign ? this.#sign(payload) : payload
    const queued = this.#target.send({ channel, method, targets, count, message })
    this.#sendsWaiting++
    queued.then(this.#sendEnded, this.#sendEnded)
    return queued as Promise<undefined>
  }

  readonly #sendEnded = (): void => {
    if (--this.#sendsWaiting < SENDS_WAITING_SOFT) this.#room.open()
  }

  #sign(payload: Uint8Array): Uint8Array {
    const { protocol, signing } = this.#init
    const sign = signing.sign as unknown as (message: M) => M
    return protocol.messages.encode(sign(protocol.messages.decode(payload)))
  }
}
