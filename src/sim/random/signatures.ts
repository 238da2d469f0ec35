import nodeCrypto, { createECDH, createHash, createPrivateKey, KeyObject } from 'node:crypto'
import type { Hash, webcrypto } from 'node:crypto'
import type { Random } from '../../engine/random.js'
import { caller } from '../owner/caller.js'
import { unowned } from '../owner/owner.js'
import { standIn } from '../owner/stand-in.js'
import { simulatedOwner, type SimulatedOwner } from '../time/simulated-owner.js'
import { seedBoth } from './bytes.js'
import { inverse, toBigInt, toBytes } from './numbers.js'
import { CURVE_ORDERS, drawScalar, keyInside } from './seeded-key.js'

// OpenSSL draws the nonce of an ECDSA signature where no stand-in can reach, so these sign anew.

/** The `r` and `s` of FIPS 186, each as long as the curve's order. Undefined for other keys. */
function signEcdsa(random: Random, key: KeyObject, digest: Buffer): Buffer[] | undefined {
  const curve = key.asymmetricKeyDetails?.namedCurve ?? ''
  const order = CURVE_ORDERS[curve]
  if (order === undefined) return undefined
  const size = toBytes(order).length
  const secret = toBigInt(Buffer.from(key.export({ format: 'jwk' }).d as string, 'base64url'))
  const hash = toBigInt(digest) >> BigInt(Math.max(0, 8 * digest.length - order.toString(2).length))
  const nonce = drawScalar(random, size)
  const ecdh = createECDH(curve)
  ecdh.setPrivateKey(nonce)
  const r = toBigInt(ecdh.getPublicKey().subarray(1, 1 + size)) % order
  const s = (inverse(toBigInt(nonce), order) * (hash + r * secret)) % order
  return [toBytes(r, size), toBytes(s, size)]
}

function toDer(numbers: Buffer[]): Buffer {
  const body = numbers.flatMap((number) => {
    const bytes = [...toBytes(toBigInt(number))]
    if ((bytes[0] as number) >= 0x80) bytes.unshift(0)
    return [0x02, bytes.length, ...bytes]
  })
  return Buffer.from([0x30, ...(body.length >= 0x80 ? [0x81] : []), body.length, ...body])
}

function digestOf(algorithm: string, data: unknown): Buffer {
  const bytes = data instanceof ArrayBuffer ? new Uint8Array(data) : (data as Uint8Array)
  return createHash(algorithm).update(bytes).digest()
}

/** The key among the options of `sign`, and whether its signature should be DER. */
function signer(given: unknown): { key: KeyObject; der: boolean; padding?: unknown } {
  const { key = given, dsaEncoding, padding } = given as Record<string, unknown>
  const der = dsaEncoding !== 'ieee-p1363'
  if (key instanceof KeyObject) return { key, der, padding }
  if ((key as Partial<webcrypto.CryptoKey>).usages) {
    return { key: keyInside(key as webcrypto.CryptoKey), der, padding }
  }
  return { key: createPrivateKey(given as string), der, padding }
}

function noteIfRandomised(
  owner: SimulatedOwner,
  { key, padding }: ReturnType<typeof signer>,
): void {
  const pss = padding === nodeCrypto.constants.RSA_PKCS1_PSS_PADDING
  const type = pss ? 'rsa-pss' : (key.asymmetricKeyType ?? '')
  if (/^(ec|dsa|rsa-pss)$/.test(type)) owner.escaped(`a random ${type} signature, in ${caller()}`)
}

function installWebSignatures(): void {
  const subtle = Object.getPrototypeOf(crypto.subtle) as object
  for (const method of ['sign', 'encrypt']) {
    standIn(subtle, method, simulatedOwner, async (owner, args, { real }) => {
      const [algorithm, key, data] = args as [
        { hash: string | { name: string } },
        webcrypto.CryptoKey?,
        unknown?,
      ]
      const name = (key as Partial<webcrypto.CryptoKey> | undefined)?.algorithm?.name ?? ''
      if (/^RSA-(PSS|OAEP)$/.test(name)) owner.escaped(`${name}'s random padding, in ${caller()}`)
      const signing = real(...args)
      if (name !== 'ECDSA' || !key) return signing
      // Node's own answer says whether the arguments are right.
      const [kept, signature] = [structuredClone(data), await signing]
      const { hash } = algorithm
      const digest = digestOf(typeof hash === 'string' ? hash : hash.name, kept)
      const numbers = signEcdsa(owner.random, keyInside(key), digest)
      return numbers ? Uint8Array.from(Buffer.concat(numbers)).buffer : signature
    })
  }
}

/** A seeded signature to replace Node's own, if that is ECDSA. */
function signAnew(owner: SimulatedOwner, given: unknown, digest: () => Buffer): Buffer | undefined {
  const signing = unowned(() => signer(given))
  const isEc = signing.key.asymmetricKeyType === 'ec'
  const numbers = isEc ? signEcdsa(owner.random, signing.key, digest()) : undefined
  if (numbers) return signing.der ? toDer(numbers) : Buffer.concat(numbers)
  noteIfRandomised(owner, signing)
  return undefined
}

/** A `Sign` hides its digest, so the same data is fed to a hash beside it. */
function installSignStreams(): void {
  const hashes = new WeakMap<object, Hash>()
  const { prototype } = nodeCrypto.Sign as { prototype: object }
  standIn(nodeCrypto, 'createSign', simulatedOwner, (_, args, { real }) => {
    const sign = real(...args) as object
    hashes.set(sign, createHash(args[0] as string))
    return sign
  })
  standIn(prototype, 'update', simulatedOwner, (_, args, { self, real }) => {
    const result = real(...args)
    hashes.get(self as object)?.update(...(args as [string, BufferEncoding]))
    return result
  })
  standIn(prototype, 'sign', simulatedOwner, (owner, [given, encoding], { self, real }) => {
    const signature = real(given, encoding)
    const hash = hashes.get(self as object)
    if (!hash) noteIfRandomised(owner, signer(given))
    const seeded = hash && signAnew(owner, given, () => hash.digest())
    if (!seeded) return signature
    return typeof signature === 'string' ? seeded.toString(encoding as BufferEncoding) : seeded
  })
}

/** Makes ECDSA signatures follow from the seed, and notes the use of others that are random. */
export function installSignatures(): void {
  installWebSignatures()
  installSignStreams()
  seedBoth('sign', 'sign', (owner, args, real) => {
    const signature = real(...args)
    const [algorithm, data, given] = args as [string | null | undefined, unknown, unknown]
    return signAnew(owner, given, () => digestOf(algorithm ?? 'sha256', data)) ?? signature
  })
}
