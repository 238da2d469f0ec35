import nodeCrypto, { createPublicKey, type KeyObject, type webcrypto } from 'node:crypto'
import type { Random } from '../../engine/random.js'
import { gate } from '../io/promises.js'
import { unowned } from '../owner/owner.js'
import { standIn } from '../owner/stand-in.js'
import { simulatedOwner, type SimulatedOwner } from '../time/simulated-owner.js'
import { seedBoth } from './bytes.js'
import { exportKey, installCurveKeys } from './curve-keys.js'
import { drawPrime, toBytes } from './numbers.js'
import { drawScalar, keyInside, seededKey } from './seeded-key.js'

// Each stand-in lets Node make a key first, which checks the arguments and settles the key's kind.

type Options = Readonly<Record<string, unknown>>

function reseed(owner: SimulatedOwner, like: KeyObject, random: Random = owner.random): KeyObject {
  const key = unowned(() => seededKey(random, like))
  if (!key) owner.escaped(`a new ${like.asymmetricKeyType} key, which cannot be seeded`)
  return key ?? like
}

const encode = (key: KeyObject, encoding: unknown): unknown =>
  encoding ? exportKey(key, encoding) : key

function installNodeKeys(): void {
  seedBoth('generateKeySync', 'generateKey', (owner, args, real) =>
    reseed(owner, real(...args) as KeyObject),
  )
  seedBoth(
    'generateKeyPairSync',
    'generateKeyPair',
    (owner, [type, given], real) => {
      const { publicKeyEncoding, privateKeyEncoding, ...options } = (given ?? {}) as Options
      const key = reseed(owner, (real(type, options) as { privateKey: KeyObject }).privateKey)
      const publicKey = encode(createPublicKey(key), publicKeyEncoding)
      return { publicKey, privateKey: encode(key, privateKeyEncoding) }
    },
    (pair) => Object.values(pair as Options),
  )
  seedBoth('generatePrimeSync', 'generatePrime', (owner, args, real) => {
    const like = real(...args)
    const [bits, { safe, add } = {}] = args as [number, Options?]
    if (safe || add !== undefined) {
      owner.escaped('a prime with conditions, which cannot be seeded')
      return like
    }
    const prime = unowned(() => drawPrime(owner.random, bits))
    return typeof like === 'bigint' ? prime : Uint8Array.from(toBytes(prime)).buffer
  })
}

function installKeyExchanges(): void {
  // A group's object cannot be given a private key, but one made from the group's numbers can.
  for (const key of ['getDiffieHellman', 'createDiffieHellmanGroup']) {
    standIn(nodeCrypto, key, simulatedOwner, (_, args, { real }) => {
      const group = real(...args) as nodeCrypto.DiffieHellmanGroup
      return nodeCrypto.createDiffieHellman(group.getPrime(), group.getGenerator())
    })
  }
  standIn(nodeCrypto, 'createDiffieHellman', simulatedOwner, (owner, args, { real }) => {
    if (typeof args[0] === 'number') owner.escaped('a new DH prime, which cannot be seeded')
    return real(...args)
  })
  standIn(nodeCrypto.ECDH.prototype, 'generateKeys', simulatedOwner, (owner, args, call) => {
    const ecdh = call.self as nodeCrypto.ECDH
    ecdh.setPrivateKey(drawScalar(owner.random, ((call.real() as Buffer).length - 1) / 2))
    return ecdh.getPublicKey(...(args as []))
  })
  standIn(
    nodeCrypto.DiffieHellman.prototype,
    'generateKeys',
    simulatedOwner,
    (owner, args, call) => {
      const exchange = call.self as nodeCrypto.DiffieHellman
      try {
        exchange.getPrivateKey()
      } catch {
        // It has none yet.
        exchange.setPrivateKey(drawScalar(owner.random, exchange.getPrime().length))
      }
      return call.real(...args)
    },
  )
}

function installWebKeys(): void {
  const { subtle } = crypto
  const prototype = Object.getPrototypeOf(subtle) as object
  standIn(prototype, 'generateKey', simulatedOwner, (owner, args, { real }) => {
    // Drawn now, since several keys may be under way at once.
    const random = owner.random.fork(String(owner.random.float()))
    const convert = (key: KeyObject, like: webcrypto.CryptoKey): Promise<webcrypto.CryptoKey> => {
      const rest = [like.algorithm, like.extractable, like.usages] as const
      if (key.type === 'secret') return subtle.importKey('raw', key.export(), ...rest)
      const type = key.type === 'public' ? 'spki' : 'pkcs8'
      return subtle.importKey(type, key.export({ format: 'der', type }), ...rest)
    }
    return gate(owner, 'crypto.subtle.generateKey', async () => {
      const made = (await real(...args)) as webcrypto.CryptoKey | webcrypto.CryptoKeyPair
      if (!('privateKey' in made)) return convert(reseed(owner, keyInside(made), random), made)
      const key = reseed(owner, keyInside(made.privateKey), random)
      const publicKey = await convert(createPublicKey(key), made.publicKey)
      return { ...made, publicKey, privateKey: await convert(key, made.privateKey) }
    })
  })
}

/** Makes new keys follow from the seed. */
export function installRandomKeys(): void {
  installCurveKeys()
  installNodeKeys()
  installKeyExchanges()
  installWebKeys()
}
