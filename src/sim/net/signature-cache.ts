import { publicKeyFromRaw } from '@libp2p/crypto/keys'
import { deriveKeyPair } from '../../engine/keys.js'
import { bytesKey } from '../../p2p/names.js'
import type { Swap } from '../owner/stand-in.js'

interface Ed25519Key {
  readonly raw: Uint8Array
  readonly verify: (this: Ed25519Key, data: unknown, signature: Uint8Array) => unknown
}

const SIGNATURES_REMEMBERED = 4096
const BYTES_REMEMBERED = 128 * 1024 * 1024

const prototype = Object.getPrototypeOf(
  publicKeyFromRaw(deriveKeyPair('signature-cache').publicKey),
) as Ed25519Key
const realVerify = prototype.verify

/**
 * Lets the routers of one simulation share their Ed25519 checks. A check is skipped only if the very
 * same key, bytes and signature have passed it, so a forgery is no easier than on a real network.
 */
export function sharedSignatureChecks(): Swap {
  const passed = new Map<string, { key: Buffer; data: Buffer }>()
  let heldBytes = 0

  function verify(this: Ed25519Key, data: unknown, signature: Uint8Array): unknown {
    if (!(data instanceof Uint8Array)) {
      return realVerify.call(this, data, signature)
    }
    const id = bytesKey(signature)
    const known = passed.get(id)
    if (known?.key.equals(this.raw) && known.data.equals(data)) return true
    const valid = realVerify.call(this, data, signature)
    if (valid === true && !known) {
      passed.set(id, { key: Buffer.from(this.raw), data: Buffer.from(data) })
      heldBytes += data.length
      for (const [oldest, held] of passed) {
        if (passed.size <= SIGNATURES_REMEMBERED && heldBytes <= BYTES_REMEMBERED) break
        passed.delete(oldest)
        heldBytes -= held.data.length
      }
    }
    return valid
  }
  return [prototype, 'verify', verify]
}
