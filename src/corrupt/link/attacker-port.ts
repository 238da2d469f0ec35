import type { Duration } from '../../base/duration.js'
import { asError, errorText } from '../../base/errors.js'
import type { Codec, Message } from '../../codec/codec.js'
import type { EventSink } from '../../codec/event.js'
import type { Members } from '../../engine/members.js'
import type { Wire } from '../../engine/protocol.js'
import type { Signing } from '../../engine/signing.js'
import { getChannel } from '../../network/network-init.js'
import {
  NETWORK_DEFAULTS,
  type NetworkIdentity,
  type NetworkOptions,
} from '../../network/options.js'
import type { Outbound } from '../../network/outbound/conduit.js'
import type { Queued } from '../../network/underlay.js'
import { Room } from '../../p2p/waits.js'
import { AttackerLinkError, InvalidDictationError, RegistrationError } from '../errors.js'
import type { Answer, Dictation, Egress, GossipDictation, Ingress } from './link.js'
import type { Observation, Observer, Registration } from './link.js'
import { ObservationWindow } from './observation-window.js'

/** What every corrupt part needs to know of its node. `createNodeInit` supplies it. */
export interface CorruptInit<M extends Message> {
  readonly network: NetworkIdentity
  readonly protocol: Wire<M>
  readonly members: Members
  readonly self: string
  readonly signing: Signing<M>
  readonly options?: NetworkOptions
  readonly emit: EventSink
  /** Told once, when an attacker has registered. */
  readonly onAttackerRegistered?: () => void
  /** @internal Told of each dictation, before it is carried out. */
  readonly onDictation?: (dictation: Dictation) => void
  /** Told when the attacker vanishes without a goodbye. The node has turned honest by then. */
  readonly onAttackerLost?: (error: AttackerLinkError) => void
}

/** The parts of a node that carry out dictations. An egress-only node has only `send`. */
export interface Limbs<M extends Message> {
  send(outbound: Outbound<M>): Promise<void>
  deliver?(ingress: Ingress): void
  readonly gossip?: { execute(dictation: GossipDictation): Promise<Answer>; release(): void }
}

/** Where a corrupt node waits for an attacker, and whom it lets in. */
export interface ServeOptions {
  /** `host:port`. Default: a free port on 127.0.0.1. */
  readonly listen?: string
  /** What a client must send as `authorization: Bearer <token>`. Required off loopback. */
  readonly token?: string
  /** How long an attacker may leave a keepalive unanswered. Default: 30s. */
  readonly timeout?: Duration
}

const DONE = Promise.resolve(undefined)
/** With this many dictated sends waiting for room, the engine's own sends wait too. */
const SENDS_WAITING_SOFT = 1024
const SENDS_WAITING_MAX = 100_000

/** A node's side of the attacker link: who is registered, what it is shown, what it dictates. */
export class AttackerPort<M extends Message> {
  readonly init: CorruptInit<M>
  readonly #limbs: Limbs<M>
  readonly #room = new Room()
  #attacker: { observer: Observer; window: ObservationWindow } | undefined
  #taken = false
  #stopped = false
  #sendsWaiting = 0
  #server: Promise<{ address: string; stop(): Promise<void> }> | undefined
  #serverAddress: string | undefined

  constructor(init: CorruptInit<M>, limbs: Limbs<M>) {
    this.init = init
    this.#limbs = limbs
  }

  get attackerRegistered(): boolean {
    return this.#attacker !== undefined
  }

  get serverAddress(): string | undefined {
    return this.#serverAddress
  }

  register(observer: Observer): Registration {
    const { self } = this.init
    if (this.#stopped) throw new RegistrationError(`${self} has stopped`)
    if (this.#taken) throw new RegistrationError(`an attacker has already registered at ${self}`)
    this.#taken = true
    const window = new ObservationWindow(observer, (reason, lost) => this.#drop(reason, lost))
    this.#attacker = { observer, window }
    this.init.onAttackerRegistered?.()
    return {
      networkId: this.init.network.id,
      execute: (dictation) => {
        if (!this.#attacker) {
          return Promise.reject(new RegistrationError(`${self} has no attacker any more`))
        }
        this.init.onDictation?.(dictation)
        return this.#execute(dictation)
      },
      handled: (count) => window.handled(count),
      leave: (problem) => this.#leave(problem),
    }
  }

  /** Shows something to the attacker, who must be registered. */
  show(observation: Observation): Queued {
    return this.#attacker?.window.push(observation)
  }

  /** An engine's send: to the attacker if there is one, and to the network if not. */
  handleEgress(outbound: Outbound<M>): Promise<void> {
    if (!this.#attacker) return this.#limbs.send(outbound)
    const egress = this.#toEgress(outbound)
    // What can never be sent goes to the network, for the error that an honest engine would get.
    if (!egress) return this.#limbs.send(outbound)
    return this.show(egress) ?? (this.#sendsWaiting < SENDS_WAITING_SOFT ? DONE : this.#room.wait())
  }

  async serve(options: ServeOptions = {}): Promise<void> {
    const { self } = this.init
    if (this.#stopped) throw new AttackerLinkError(`${self} has stopped`)
    if (this.#server) throw new AttackerLinkError(`${self} already serves its attacker port`)
    // Loaded only here, so that a simulation never pays for gRPC.
    this.#server = import('./grpc-server.js').then((grpc) => grpc.serve(this, options))
    try {
      this.#serverAddress = (await this.#server).address
    } catch (error) {
      this.#server = undefined
      throw error
    }
  }

  async stop(): Promise<void> {
    this.#stopped = true
    const attacker = this.#attacker
    this.#attacker = undefined
    for (const lost of attacker?.window.close().unseen ?? []) this.#drop('stopped', lost)
    attacker?.observer.closed()
    this.#serverAddress = undefined
    if (this.#server) await (await this.#server.catch(() => undefined))?.stop()
  }

  #toEgress({ channel, method, message, targets, count = 0 }: Outbound<M>): Egress | undefined {
    const { protocol, members, options } = this.init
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

  #leave(problem: string | undefined): void {
    const attacker = this.#attacker
    if (!attacker) return
    this.#attacker = undefined
    const { self, emit, onAttackerLost } = this.init
    this.#limbs.gossip?.release()
    const { unseen, unfinished } = attacker.window.close()
    for (const observation of unseen) {
      this.#execute(observation).catch((error: unknown) => {
        this.#drop('refused', observation, errorText(error))
      })
    }
    if (unfinished > 0) emit({ kind: 'drop', label: 'attacker-left', value: unfinished })
    if (problem === undefined) return
    onAttackerLost?.(new AttackerLinkError(`${self} lost its attacker: ${problem}`))
  }

  // Not async, and neither is what it calls: every message of a corrupt node comes through here.
  #execute(dictation: Dictation): Promise<Answer> {
    try {
      return this.#carryOut(dictation)
    } catch (error) {
      return Promise.reject(asError(error))
    }
  }

  #carryOut(dictation: Dictation): Promise<Answer> {
    const { protocol, self } = this.init
    if (dictation.kind === 'sign') return Promise.resolve(this.#sign(dictation.payload))
    if (dictation.kind !== 'egress' && dictation.kind !== 'ingress') {
      if (this.#limbs.gossip) return this.#limbs.gossip.execute(dictation)
      throw new InvalidDictationError(
        `${self} has no gossip router to control; run on sim-gossip, local or process`,
      )
    }
    getChannel(protocol, dictation.channel)
    if (dictation.kind === 'egress') return this.#send(dictation)
    if (!this.#limbs.deliver) throw new InvalidDictationError(`${self} is corrupt on egress only`)
    this.#limbs.deliver(dictation)
    return DONE
  }

  #send({ channel, method, targets, count, payload, sign, raw }: Egress): Promise<undefined> {
    const { protocol, self } = this.init
    if (this.#sendsWaiting >= SENDS_WAITING_MAX) {
      throw new InvalidDictationError(`${self} has ${SENDS_WAITING_MAX} sends waiting already`)
    }
    if (!sign && !raw) protocol.messages.decode(payload)
    const message = sign ? this.#sign(payload) : payload
    const queued = this.#limbs.send({ channel, method, targets, count, message })
    this.#sendsWaiting++
    queued.then(this.#sendEnded, this.#sendEnded)
    return queued as Promise<undefined>
  }

  readonly #sendEnded = (): void => {
    if (--this.#sendsWaiting < SENDS_WAITING_SOFT) this.#room.open()
  }

  #sign(payload: Uint8Array): Uint8Array {
    const { protocol, signing } = this.init
    const sign = signing.sign as unknown as (message: M) => M
    return protocol.messages.encode(sign(protocol.messages.decode(payload)))
  }

  #drop(label: string, observation: Observation, data?: string): void {
    this.init.emit({ kind: 'drop', label, ...describe(this.init.protocol, observation), data })
  }
}

/** The channel and type of an observation, for the trace. */
export function describe(
  { messages }: { messages: Pick<Codec, 'typeOf'> },
  observation: Observation,
): { channel?: string; type?: string } {
  if (observation.kind === 'frame') return {}
  return { channel: observation.channel, type: messages.typeOf(observation.payload) }
}
