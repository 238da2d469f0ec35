import { hash } from 'node:crypto'

type Part = Uint8Array | string

/** The same as `sha256`, with one character for each byte. Node makes it sooner than a Buffer. */
export function sha256Text(...parts: Part[]): string {
  const bytesOf = (part: Part): Uint8Array => (typeof part === 'string' ? Buffer.from(part) : part)
  const joined = parts.length === 1 ? (parts[0] as Part) : Buffer.concat(parts.map(bytesOf))
  return hash('sha256', joined, 'binary')
}

/** The SHA-256 of the parts, joined. */
export function sha256(...parts: Part[]): Buffer {
  return Buffer.from(sha256Text(...parts), 'binary')
}
