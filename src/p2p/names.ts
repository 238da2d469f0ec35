import { concat } from 'uint8arrays/concat'
import { toString } from 'uint8arrays/to-string'

/** Newest first. */
export const GOSSIP_PROTOCOLS = ['/meshsub/1.2.0', '/meshsub/1.1.0', '/meshsub/1.0.0'] as const

export function unicastProtocol(networkId: string): string {
  return `/turncoat/${networkId}/unicast/1`
}

export function topicName(networkId: string, channel: string): string {
  return `${channel}/${networkId}`
}

// An identity multihash of 36 bytes, around the protobuf of an Ed25519 public key.
const PEER_ID_PREFIX = Uint8Array.of(0x00, 0x24, 0x08, 0x01, 0x12, 0x20)

/** The libp2p peer id of an Ed25519 public key, as it stands in a message's `from`. */
export function peerIdBytes(networkKey: Uint8Array): Uint8Array {
  return concat([PEER_ID_PREFIX, networkKey])
}

export function peerIdOf(networkKey: Uint8Array): string {
  return toString(peerIdBytes(networkKey), 'base58btc')
}

/**
 * The engine's one shared copy of a text, which is what it makes of a property's name. A map finds
 * such a key without reading it, and routers look up peer ids and topics many times for each frame.
 */
export function interned(text: string): string {
  return Object.keys({ [text]: 0 })[0] as string
}

/** Bytes as a key for a map. */
export function bytesKey(bytes: Uint8Array): string {
  const buffer = Buffer.isBuffer(bytes)
    ? bytes
    : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  return buffer.toString('latin1')
}
