import { createPrivateKey, createPublicKey, randomBytes, sign, verify } from 'node:crypto'
import type { KeyObject } from 'node:crypto'
import { sha256 } from '../base/hash.js'
import { mustBe } from '../base/user-function.js'

/** An Ed25519 key pair. The private key is its 32-byte seed. */
export interface KeyPair {
  /** The seed, which only its member may know. */
  readonly privateKey: Uint8Array
  /** What the member table holds. */
  readonly publicKey: Uint8Array
}

/** Signs as one member, and checks the signature of any. */
export interface Keyring {
  sign(bytes: Uint8Array): Uint8Array
  verify(publicKey: Uint8Array, bytes: Uint8Array, signature: Uint8Array): boolean
}

// The fixed DER wrappings of a raw Ed25519 key (RFC 8410).
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')
const SPKI_PREFIX = Buffer.from('302a300506032b6570032100', 'hex')

function importPrivateKey(privateKey: Uint8Array): KeyObject {
  const d = Buffer.from(privateKey).toString('base64url')
  try {
    // OpenSSL takes most of a millisecond to find a decoder for DER, and a large run has many keys.
    return createPrivateKey({ key: { kty: 'OKP', crv: 'Ed25519', d, x: '' }, format: 'jwk' })
  } catch {
    // Node works out the public half, `x`, by itself, but does not promise to.
    const key = Buffer.concat([PKCS8_PREFIX, privateKey])
    return createPrivateKey({ key, format: 'der', type: 'pkcs8' })
  }
}

/** The pair that follows from a private key, or a fresh random pair. */
export function createKeyPair(privateKey: Uint8Array = randomBytes(32)): KeyPair {
  if (!(privateKey instanceof Uint8Array) || privateKey.length !== 32) {
    throw mustBe('a private key', '32 bytes', privateKey)
  }
  const { x = '' } = createPublicKey(importPrivateKey(privateKey)).export({ format: 'jwk' })
  return { privateKey, publicKey: Buffer.from(x, 'base64url') }
}

const DERIVED_MAX = 50_000
const derived = new Map<string, KeyPair>()

/** A pair that anyone can compute from its label. For networks that never leave one process. */
export function deriveKeyPair(label: string): KeyPair {
  let pair = derived.get(label)
  if (!pair) {
    if (derived.size >= DERIVED_MAX) derived.clear()
    derived.set(label, (pair = createKeyPair(sha256('turncoat/key/', label))))
  }
  return pair
}

const publicKeys = new WeakMap<Uint8Array, KeyObject>()

export function createKeyring(privateKey: Uint8Array): Keyring {
  const own = importPrivateKey(privateKey)
  return {
    sign: (bytes) => new Uint8Array(sign(null, bytes, own)),
    verify(publicKey, bytes, signature) {
      let key = publicKeys.get(publicKey)
      if (!key) {
        const der = Buffer.concat([SPKI_PREFIX, publicKey])
        publicKeys.set(
          publicKey,
          (key = createPublicKey({ key: der, format: 'der', type: 'spki' })),
        )
      }
      return verify(null, bytes, key, signature)
    },
  }
}
