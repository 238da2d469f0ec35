import { checkMethods } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import type { Attack, AttackOrchestrator, EgressEvent, IngressEvent } from './attack.js'
import { refuseGenerator } from './turns.js'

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
  const aliases = { onEgress: 'handleEgress', onIngress: 'handleIngress' }
  checkMethods('the orchestrator', orchestrator, ['register', ...Object.values(aliases)], aliases)
  // What is sent while a handler runs is that handler's answer, and the trace compares the two.
  const handling: { egress?: EgressEvent<M>; ingress?: IngressEvent<M> } = {}

  attack.onEgress(async (event) => {
    const { node, channel, method, to, count, message, id } = (handling.egress = event)
    try {
      const egress = { node, channel, method, to, count, message, id }
      return await refuseGenerator('handleEgress', orchestrator.handleEgress(egress))
    } finally {
      handling.egress = undefined
    }
  })
  attack.onIngress(async (event) => {
    const { node, channel, origin, transport, message, id } = (handling.ingress = event)
    try {
      const ingress = { node, channel, origin, transport, message, id }
      return await refuseGenerator('handleIngress', orchestrator.handleIngress(ingress))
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
