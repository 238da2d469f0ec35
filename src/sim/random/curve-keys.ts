import nodeCrypto, { type KeyObject } from 'node:crypto'
import { standIn } from '../owner/stand-in.js'
import { simulatedOwner } from '../time/simulated-owner.js'

// OpenSSL 3 takes most of a millisecond to read or write a key as DER, which each Noise handshake
// does some twenty times. As a JWK, the same key takes a twentieth of that.

const KEY_BYTES = 32

/** All that comes before the key's own bytes, by RFC 8410. */
const PREFIXES = {
  pkcs8: {
    X25519: '302e020100300506032b656e04220420',
    Ed25519: '302e020100300506032b657004220420',
  },
  spki: { X25519: '302a300506032b656e032100', Ed25519: '302a300506032b6570032100' },
}

type Curve = keyof typeof PREFIXES.spki
type Format = keyof typeof PREFIXES

const CURVES: Readonly<Record<string, Curve>> = { x25519: 'X25519', ed25519: 'Ed25519' }

const { createPrivateKey, createPublicKey } = nodeCrypto

/** Node 20 works out the public half of a private JWK. Later versions insist on being told it. */
let takesSecretAlone = true

function fromBytes(format: Format, crv: Curve, bytes: Uint8Array): KeyObject | undefined {
  const text = Buffer.from(bytes).toString('base64url')
  if (format === 'spki')
    return createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv, x: text } })
  if (!takesSecretAlone) return undefined
  try {
    return createPrivateKey({ format: 'jwk', key: { kty: 'OKP', crv, d: text, x: '' } })
  } catch {
    takesSecretAlone = false
    return undefined
  }
}

/** The key that these options of `createPrivateKey` or `createPublicKey` hold, if it is on a curve. */
function fromDer(format: Format, options: unknown): KeyObject | undefined {
  const { key, ...rest } = Object(options) as Record<string, unknown>
  const isDer = rest.format === 'der' && rest.type === format && Object.keys(rest).length === 2
  if (!isDer || !(key instanceof Uint8Array)) return undefined
  const prefix = Buffer.from(key.subarray(0, -KEY_BYTES)).toString('hex')
  const curve = Object.values(CURVES).find((each) => PREFIXES[format][each] === prefix)
  return curve && fromBytes(format, curve, key.subarray(-KEY_BYTES))
}

/** A private key from its secret, if keys of this type can be made quickly. */
export function curveKey(type: string, secret: Uint8Array): KeyObject | undefined {
  const curve = CURVES[type]
  return curve && fromBytes('pkcs8', curve, secret)
}

/** What `key.export(encoding)` gives. */
export function exportKey(key: KeyObject, encoding: unknown): unknown {
  const format = key.type === 'private' ? 'pkcs8' : 'spki'
  const curve = CURVES[key.asymmetricKeyType ?? '']
  const given = Object(encoding) as Record<string, unknown>
  const isDer = given.format === 'der' && given.type === format && Object.keys(given).length === 2
  if (!curve || !isDer) return key.export(encoding as nodeCrypto.JwkKeyExportOptions)
  const { x, d = x } = key.export({ format: 'jwk' })
  const hex = PREFIXES[format][curve] + Buffer.from(d as string, 'base64url').toString('hex')
  // Not from Node's pool, since code may take the key's whole `buffer`.
  return Buffer.alloc(hex.length / 2, hex, 'hex')
}

/** Makes a simulation read X25519 and Ed25519 keys quickly. */
export function installCurveKeys(): void {
  const formats = { createPrivateKey: 'pkcs8', createPublicKey: 'spki' } as const
  for (const [name, format] of Object.entries(formats)) {
    standIn(
      nodeCrypto,
      name,
      simulatedOwner,
      (_, args, { real }) => fromDer(format, args[0]) ?? real(...args),
    )
  }
}
