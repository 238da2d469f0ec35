import type { Message } from '../codec/codec.js'
import { DROPPED, type InboundFilter } from '../network/inbound/inbound.js'
import type { MessageFaultEvent } from './event.js'
import type { NodeRules } from './node-rules.js'

/** Puts a node's rules between its network's duplicate filter and its inbound queue. */
export function inboundFilter(
  rules: NodeRules,
  self: string,
  onError: (error: unknown) => void,
): InboundFilter<Message> {
  return (inbound, enqueue, done) => {
    if (rules.isEmpty) {
      enqueue(inbound, done)
      return
    }
    const { from, channel, transport, message } = inbound
    const event: MessageFaultEvent = {
      kind: 'message',
      from,
      to: self,
      channel,
      transport,
      message,
    }
    let unreported = done
    const deliver = (result: MessageFaultEvent): void => {
      const report = unreported
      unreported = undefined
      enqueue(result === event ? inbound : { ...inbound, message: result.message }, report)
    }
    try {
      rules.apply(event, deliver, inbound.id)
    } catch (error) {
      onError(error)
    }
    // A delayed message is done with as far as its sender knows, or it would hold up its stream.
    unreported?.(DROPPED)
    unreported = undefined
  }
}
