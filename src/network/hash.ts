import { createHash } from 'node:crypto'

/** The SHA-256 of the parts, joined. */
export function sha256(...parts: (Uint8Array | string)[]): Buffer {
  const hash = createHash('sha256')
  for (const part of parts) hash.update(part)
  return hash.digest()
}
