import { createPrivateKey, createPublicKey, diffieHellman, generateKeyPairSync } from 'node:crypto'
import { hkdfSync } from 'node:crypto'
import type { JsonWebKey, KeyObject } from 'node:crypto'
import type { ICryptoInterface } from '@chainsafe/libp2p-noise'
import { defaultCrypto } from '@chainsafe/libp2p-noise/crypto'

// Node has taken this format since version 15, but its type declarations leave it out.
const generateJwkPair = generateKeyPairSync as unknown as (
  type: 'x25519',
  options: object,
) => { privateKey: JsonWebKey & { d: string; x: string } }

const AS_JWK = { publicKeyEncoding: { format: 'jwk' }, privateKeyEncoding: { format: 'jwk' } }
const imported = new WeakMap<object, KeyObject>()

/**
 * Noise's own cryptography, but with keys that reach OpenSSL as JWK, and only once. Noise uses DER,
 * and finding a decoder for that takes several times as long as the key exchange.
 */
export const noiseCrypto: ICryptoInterface = {
  ...defaultCrypto,
  // Noise's is JavaScript, which a node's few handshakes would have V8 optimise for nothing.
  getHKDF(chainingKey, material) {
    const keys = new Uint8Array(hkdfSync('sha256', material, chainingKey, '', 96))
    return [keys.subarray(0, 32), keys.subarray(32, 64), keys.subarray(64)]
  },
  generateX25519KeyPair() {
    const { privateKey: key } = generateJwkPair('x25519', AS_JWK)
    const privateKey = Buffer.from(key.d, 'base64url')
    imported.set(privateKey, createPrivateKey({ key, format: 'jwk' }))
    return { privateKey, publicKey: Buffer.from(key.x, 'base64url') }
  },
  generateX25519SharedKey(own, other) {
    const privateKey = imported.get(own)
    if (!privateKey) return defaultCrypto.generateX25519SharedKey(own, other)
    const key = {
      kty: 'OKP',
      crv: 'X25519',
      x: Buffer.from(other.subarray()).toString('base64url'),
    }
    return diffieHellman({ privateKey, publicKey: createPublicKey({ key, format: 'jwk' }) })
  },
}
