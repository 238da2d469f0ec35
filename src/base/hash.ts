import { hash } from 'node:crypto'

type Part = Uint8Array | string

/** `Buffer.concat` for two parts, which it takes three times as long over. */
export function joinBytes(first: Uint8Array, second: Uint8Array): Buffer {
  const joined = Buffer.allocUnsafe(first.length + second.length)
  joined.set(first)
  joined.set(second, first.length)
  return joined
}

/** The same as `sha256`, with one character for each byte. Node makes that faster than a Buffer. */
export function sha256Text(...parts: Part[]): string {
  const bytesOf = (part: Part): Uint8Array => (typeof part === 'string' ? Buffer.from(part) : part)
  const joined = parts.length === 1 ? (parts[0] as Part) : Buffer.concat(parts.map(bytesOf))
  return hash('sha256', joined, 'binary')
}

/** The SHA-256 of the parts, joined. */
export function sha256(...parts: Part[]): Buffer {
  return Buffer.from(sha256Text(...parts), 'binary')
}
