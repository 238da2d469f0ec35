// The ids of gossip messages. The routers of a simulation share each message's objects, so an id
// is worked out for the first of them and remembered for the rest.
import { concat } from 'uint8arrays/concat'
import { sha256, sha256Text } from '../../base/hash.js'
import { bytesKey } from '../names.js'
import type { RouterMessage } from './gossipsub.js'
import type { RpcMessage } from './rpc.js'

const ids = new WeakMap<Uint8Array, Uint8Array>()
const keys = new WeakMap<Uint8Array, string>()
const fingerprints = new WeakMap<RpcMessage, string>()

/**
 * A message's id in IHAVE and IWANT. Signed: `from`, then `seqno`, which is Go's default. Unsigned:
 * the SHA-256 of `data`.
 */
export function gossipMessageId(message: Pick<RpcMessage, 'from' | 'seqno' | 'data'>): Uint8Array {
  const { from, seqno, data = '' } = message
  return from && seqno ? concat([from, seqno]) : sha256(data)
}

/** An object that one message has at every router, and that no message with another id has. */
export function identityOf(message: RouterMessage): Uint8Array {
  return message.type === 'signed' ? message.signature : message.data
}

function newId(message: RouterMessage): Uint8Array {
  if (message.type === 'unsigned') return gossipMessageId(message)
  const seqno = Buffer.allocUnsafe(8)
  seqno.writeBigUInt64BE(message.sequenceNumber)
  // A copy, as a piece of Node's buffer pool would keep all of the pool alive.
  return new Uint8Array(gossipMessageId({ from: message.from.toMultihash().bytes, seqno }))
}

export function messageIdOf(message: RouterMessage): Uint8Array {
  let id = ids.get(identityOf(message))
  if (!id) {
    ids.set(identityOf(message), (id = newId(message)))
    keys.set(id, bytesKey(id))
  }
  return id
}

/** An id as the key of a map. */
export function idKey(id: Uint8Array): string {
  return keys.get(id) ?? bytesKey(id)
}

/**
 * Lets a copy of a message skip the router's checks. It covers every byte, so a forgery or a
 * message with a field that those checks would reject never passes for a copy.
 */
export function fingerprint(message: RpcMessage): string {
  let print = fingerprints.get(message)
  if (print === undefined) {
    const { from, seqno, signature, key, topic, data } = message
    const parts = [from, seqno, signature, key, topic, data ?? '']
    const lengths = parts.map((part) => part?.length).join()
    print = sha256Text(lengths, ';', ...parts.map((part) => part ?? ''))
    fingerprints.set(message, print)
  }
  return print
}
