import type { Message } from '../codec/codec.js'
import type { Delivery, MessageProcessor } from '../engine/network.js'

/** Decides what becomes of the messages that arrive for a corrupt node's engines. */
export interface IngressController<M extends Message> {
  /** Takes the message, or returns false to leave it to the engine. A promise holds up the next. */
  handleIngress(message: M, delivery: Delivery): boolean | Promise<void>
}

/** Wraps an engine's processor, so that the controller sees each message first. */
export function createCorruptProcessor<M extends Message>(
  original: MessageProcessor<M>,
  controller: IngressController<M>,
): MessageProcessor<M> {
  return (message, delivery) =>
    controller.handleIngress(message, delivery) || original(message, delivery)
}
