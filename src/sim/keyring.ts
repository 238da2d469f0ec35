import { equals } from 'uint8arrays/equals'
import { sha256Text } from '../base/hash.js'
import type { KeyPair, Keyring } from '../engine/keys.js'

function signWith(secret: Uint8Array, bytes: Uint8Array): Uint8Array {
  const digest = sha256Text(secret, bytes)
  const signature = new Uint8Array(digest.length)
  for (let at = 0; at < digest.length; at++) signature[at] = digest.charCodeAt(at)
  return signature
}

/**
 * Signatures that cost one hash: that of a member's private key and the bytes. Only the simulator
 * holds the keys, so engines and attackers can no more forge these than real ones.
 */
export function simulatedKeyrings(pairs: readonly KeyPair[]): (own: KeyPair) => Keyring {
  const secrets = new Map(pairs.map(({ publicKey, privateKey }) => [publicKey, privateKey]))
  return (own) => ({
    sign: (bytes) => signWith(own.privateKey, bytes),
    verify(publicKey, bytes, signature) {
      const secret = secrets.get(publicKey)
      return secret !== undefined && equals(signWith(secret, bytes), signature)
    },
  })
}
