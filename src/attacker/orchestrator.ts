import type { Message } from '../codec/codec.js'
import type { Transport } from '../engine/network.js'
import type { SendMethod } from '../network/outbound/conduit.js'
import type { Attack, Content, EgressEvent, IngressEvent } from './attack.js'
import type { Dictated } from './receipt.js'

/** A send at a corrupt node, as plain data. */
export interface EgressMessage<T> {
  readonly node: string
  readonly channel: string
  readonly method: SendMethod
  readonly to: readonly string[]
  /** How many targets a multicast draws. */
  readonly count?: number
  readonly message: T
  /** In what is observed: a hash of channel and payload. */
  readonly id?: string
}

/** An arrival at a corrupt node, as plain data. */
export interface IngressMessage<T> {
  readonly node: string
  readonly channel: string
  /** The member that sent it, or null for unsigned gossip. */
  readonly origin: string | null
  readonly transport: Transport
  readonly message: T
  /** In what is observed: a hash of channel and payload. */
  readonly id?: string
}

/** An orchestrator's way to the corrupt nodes. Each message is routed by its `node`. */
export interface OrchestratorNetwork<M extends Message> extends Pick<
  Attack<M>,
  'members' | 'corrupt' | 'clock' | 'random' | 'gossip' | 'onStart' | 'sign' | 'isUp' | 'observe'
> {
  /** Has the corrupt node send a message, be it one that was observed or a new one. */
  sendEgress(egress: Omit<EgressMessage<M>, 'message'> & Content<M>): Dictated
  /** Hands a message to the corrupt node's engine. */
  sendIngress(ingress: IngressMessage<M | Uint8Array>): Dictated
}

/**
 * The plain form of an attacker. It is handed everything, one message at a time, and whatever it
 * does not send back is dropped.
 */
export interface AttackOrchestrator<M extends Message> {
  /** What the trace and the result call it. Default: `attacker`. */
  readonly name?: string
  /** Called at the start of each run, before any handler. */
  register(network: OrchestratorNetwork<M>): unknown
  /** Gets each message that a corrupt node's engine wants to send. */
  handleEgress(egress: EgressMessage<M>): unknown
  /** Gets each message that arrives for a corrupt node's engine. */
  handleIngress(ingress: IngressMessage<M>): unknown
}

/** An observed message may be sent back as it is, though its `id` is nothing to dictate. */
function withoutId<T extends { id?: string }>(observed: T): T {
  const copy = { ...observed }
  delete copy.id
  return copy
}

export function setUpOrchestrator<M extends Message>(
  orchestrator: AttackOrchestrator<M>,
  attack: Attack<M>,
): unknown {
  // What is sent while a handler runs is that handler's answer, and the trace compares the two.
  const handling: { egress?: EgressEvent<M>; ingress?: IngressEvent<M> } = {}

  attack.onEgress(async (event) => {
    const { node, channel, method, to, count, message, id } = (handling.egress = event)
    try {
      await orchestrator.handleEgress({ node, channel, method, to, count, message, id })
    } finally {
      handling.egress = undefined
    }
  })
  attack.onIngress(async (event) => {
    const { node, channel, origin, transport, message, id } = (handling.ingress = event)
    try {
      await orchestrator.handleIngress({ node, channel, origin, transport, message, id })
    } finally {
      handling.ingress = undefined
    }
  })

  return orchestrator.register({
    ...attack,
    sendEgress(egress) {
      const { node, ...route } = withoutId(egress)
      const dictation = { ...route, from: node }
      return handling.egress ? handling.egress.send(dictation) : attack.send(dictation)
    },
    sendIngress(ingress) {
      const { node, ...arrival } = withoutId(ingress)
      if (handling.ingress?.node === node) return handling.ingress.deliver(arrival)
      return attack.deliver({ ...arrival, to: node })
    },
  })
}
