import { prefixed, varintLength } from '../frames.js'
import type { WholeFrame } from '../host/host.js'
import { encodeRpc, type ControlEntry, type Rpc, type RpcLimits, type RpcMessage } from './rpc.js'

/** The size of a protobuf field with a one-byte tag, whose content has this length. */
const fieldBytes = (length: number): number => 1 + varintLength(length) + length
const optionalBytes = (bytes: Uint8Array | undefined): number =>
  bytes ? fieldBytes(bytes.length) : 0
const textBytes = (text: string): number => fieldBytes(Buffer.byteLength(text))

/** How much of a frame one published message takes. */
export function messageBytes({ from, data, seqno, topic, signature, key }: RpcMessage): number {
  const signed = optionalBytes(from) + optionalBytes(seqno) + optionalBytes(signature)
  return fieldBytes(signed + optionalBytes(key) + optionalBytes(data) + textBytes(topic))
}

function onlyMessage({ subscriptions, messages, control }: Rpc): RpcMessage | undefined {
  return !control && subscriptions.length === 0 && messages.length === 1 ? messages[0] : undefined
}

/**
 * An RPC that is encoded only if somebody needs its bytes. A simulated link hands it over as it is,
 * so every node that relays a message shares one copy of it. Nobody may change what it holds.
 */
export class RpcFrame implements WholeFrame {
  readonly rpc: Rpc
  /** The length of its encoding. */
  readonly sizeBytes: number
  readonly length: number
  /** The message, if it holds one and nothing else, as most frames do. */
  readonly only: RpcMessage | undefined
  /** Its subscriptions, messages, control entries and message ids, all together. */
  #items: number
  #encoded: Uint8Array | undefined

  constructor(rpc: Rpc) {
    const { subscriptions, messages, control } = rpc
    this.rpc = rpc
    this.#items = subscriptions.length + messages.length
    this.only = onlyMessage(rpc)
    let size = 0
    for (const { topic } of subscriptions) size += fieldBytes(2 + textBytes(topic))
    for (const message of messages) size += messageBytes(message)
    if (control) {
      const { ihave, iwant, graft, prune, idontwant } = control
      const mesh = this.#measure(graft) + this.#measure(prune)
      size += fieldBytes(
        mesh + this.#measure(ihave) + this.#measure(iwant) + this.#measure(idontwant),
      )
    }
    this.sizeBytes = size
    this.length = varintLength(size) + size
  }

  /** Its encoding, with no length in front. */
  get encoded(): Uint8Array {
    return (this.#encoded ??= encodeRpc(this.rpc))
  }

  toBytes(): Uint8Array {
    return prefixed(this.encoded)
  }

  /** True only if decoding it within these limits would leave nothing out. */
  isWithin({ maxEntries, maxMessageIds, maxMessages }: RpcLimits): boolean {
    return this.#items <= Math.min(maxEntries, maxMessageIds, maxMessages)
  }

  #measure(entries: readonly ControlEntry[]): number {
    let total = 0
    for (const { topicID, messageIDs, backoff } of entries) {
      let size = topicID === undefined ? 0 : textBytes(topicID)
      if (backoff !== undefined) size += 1 + varintLength(backoff)
      if (messageIDs) for (const id of messageIDs) size += fieldBytes(id.length)
      this.#items += 1 + (messageIDs?.length ?? 0)
      total += fieldBytes(size)
    }
    return total
  }
}

const relayed = new WeakMap<RpcMessage, RpcFrame>()

/** A message travels in equal frames on all the links of a simulation, so one frame serves them. */
export function frameOf(rpc: Rpc): RpcFrame {
  const message = onlyMessage(rpc)
  if (!message) return new RpcFrame(rpc)
  let frame = relayed.get(message)
  if (!frame) relayed.set(message, (frame = new RpcFrame(rpc)))
  return frame
}
