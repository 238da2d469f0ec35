import {
  createECDH,
  createPrivateKey,
  createSecretKey,
  KeyObject,
  type webcrypto,
} from 'node:crypto'
import type { Random } from '../../engine/random.js'
import { curveKey } from './curve-keys.js'
import { drawBits, drawPrime, inverse, toBytes } from './numbers.js'

/** The length of the secret that ends a PKCS #8 key of each of these types. */
const SECRET_BYTES: Readonly<Record<string, number>> = {
  ed25519: 32,
  x25519: 32,
  ed448: 57,
  x448: 56,
}

/** The elliptic curves that a JWK can hold, each with the order of its base point. */
export const CURVE_ORDERS: Readonly<Record<string, bigint>> = {
  prime256v1: 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n,
  secp256k1: 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n,
  secp384r1:
    0xffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973n,
  secp521r1:
    0x1fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffa51868783bf2f966b7fcc0148f709a5d03bb5c9b8899c47aebb6fb71e91386409n,
}

/** The key inside a `CryptoKey`. Node warns if that is not extractable, which is no fault of the user's. */
export function keyInside(key: webcrypto.CryptoKey): KeyObject {
  const before: unknown = Reflect.get(process, 'noDeprecation')
  Reflect.set(process, 'noDeprecation', true)
  try {
    return KeyObject.from(key)
  } finally {
    Reflect.set(process, 'noDeprecation', before)
  }
}

/** A private key for a curve whose coordinates have `size` bytes. It is below any such curve's order. */
export const drawScalar = (random: Random, size: number): Buffer =>
  toBytes(drawBits(random, 8 * size - 9) + 1n, size)

function ellipticKey(random: Random, like: KeyObject, curve: string): KeyObject {
  const jwk = like.export({ format: 'jwk' })
  const size = Buffer.from(jwk.x as string, 'base64url').length
  const secret = drawScalar(random, size)
  const ecdh = createECDH(curve)
  ecdh.setPrivateKey(secret)
  const point = ecdh.getPublicKey()
  const [d, x, y] = [secret, point.subarray(1, 1 + size), point.subarray(1 + size)].map((bytes) =>
    bytes.toString('base64url'),
  )
  return createPrivateKey({ format: 'jwk', key: { ...jwk, d, x, y } })
}

function rsaKey(random: Random, bits: number, e: bigint): KeyObject {
  for (;;) {
    const [p, q] = [drawPrime(random, Math.ceil(bits / 2)), drawPrime(random, Math.floor(bits / 2))]
    const d = inverse(e, (p - 1n) * (q - 1n))
    if (d === 0n) continue
    const parts = { n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) }
    const fields = Object.entries(parts).map(([name, value]): [string, string] => {
      return [name, toBytes(value).toString('base64url')]
    })
    return createPrivateKey({ format: 'jwk', key: { kty: 'RSA', ...Object.fromEntries(fields) } })
  }
}

/** A secret or private key of the same kind as `like`, drawn from `random`, if that kind can be. */
export function seededKey(random: Random, like: KeyObject): KeyObject | undefined {
  if (like.type === 'secret') return createSecretKey(random.bytes(like.symmetricKeySize as number))
  const type: string = like.asymmetricKeyType ?? ''
  const {
    namedCurve = '',
    modulusLength = 0,
    publicExponent = 0n,
  } = like.asymmetricKeyDetails ?? {}
  if (type === 'rsa') return rsaKey(random, modulusLength, publicExponent)
  if (namedCurve in CURVE_ORDERS) return ellipticKey(random, like, namedCurve)
  const length = SECRET_BYTES[type]
  if (length === undefined) return undefined
  const secret = random.bytes(length)
  const quick = curveKey(type, secret)
  if (quick) return quick
  const key = like.export({ format: 'der', type: 'pkcs8' })
  key.set(secret, key.length - length)
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' })
}
