import { joinBytes, sha256Text } from '../base/hash.js'
import type { KeyPair, Keyring } from '../engine/keys.js'

const digestOf = (secret: Uint8Array, bytes: Uint8Array): string =>
  sha256Text(joinBytes(secret, bytes))

/**
 * Signatures that cost one hash: that of a member's private key and the bytes. Only the simulator
 * holds the keys, so engines and attackers can no more forge these than real ones.
 */
export function simulatedKeyrings(pairs: readonly KeyPair[]): (own: KeyPair) => Keyring {
  const secrets = new Map(pairs.map(({ publicKey, privateKey }) => [publicKey, privateKey]))
  return (own) => ({
    sign(bytes) {
      const digest = digestOf(own.privateKey, bytes)
      const signature = new Uint8Array(digest.length)
      for (let at = 0; at < digest.length; at++) signature[at] = digest.charCodeAt(at)
      return signature
    },
    verify(publicKey, bytes, signature) {
      const secret = secrets.get(publicKey)
      if (secret === undefined) return false
      const digest = digestOf(secret, bytes)
      let same = signature.byteLength === digest.length
      for (let at = 0; same && at < digest.length; at++)
        same = signature[at] === digest.charCodeAt(at)
      return same
    },
  })
}
