import { sha256 } from '../network/hash.js'
import type { KeyPair, Keyring } from '../network/keys.js'

/**
 * Signatures that cost one hash: that of a member's private key and the bytes. Only the simulator
 * holds the keys, so engines and attackers can no more forge these than real ones.
 */
export function simulatedKeyrings(pairs: readonly KeyPair[]): (own: KeyPair) => Keyring {
  const secrets = new Map(pairs.map(({ publicKey, privateKey }) => [publicKey, privateKey]))
  return (own) => ({
    sign: (bytes) => new Uint8Array(sha256(own.privateKey, bytes)),
    verify(publicKey, bytes, signature) {
      const secret = secrets.get(publicKey)
      return secret !== undefined && sha256(secret, bytes).equals(signature)
    },
  })
}
