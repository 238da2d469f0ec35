import { z } from 'zod'
import { ConfigError } from '../base/errors.js'

/** What `bytes` returns. */
export type BytesSchema = z.ZodType<Uint8Array, Uint8Array>

/** The length that each schema made by `bytes` asks for. */
export const bytesLengths = new WeakMap<z.ZodType, number | 'any'>()

/** The schema of a field of bytes, of exactly `length` bytes if that is given. */
export function bytes(length?: number): BytesSchema {
  if (length !== undefined && !(Number.isInteger(length) && length >= 0)) {
    throw new ConfigError('bytes() takes nothing, or the exact length as a whole number')
  }
  const schema = z
    .custom<Uint8Array>(
      (value) => value instanceof Uint8Array && (length === undefined || value.length === length),
      length === undefined ? 'expected bytes' : `expected ${length} bytes`,
    )
    .meta({ bytes: true, length })
  bytesLengths.set(schema, length ?? 'any')
  return schema
}

/** The two fields that `signed` adds to a message. */
export interface Signature {
  /** The name of the member that signed. */
  signer: string
  /** Its Ed25519 signature of the other fields. */
  signature: Uint8Array
}

/**
 * The schema of a signable message: the given fields, with `signer` and `signature` added.
 *
 * @example
 * ```ts
 * import { defineMessages, signed, z } from 'turncoat'
 *
 * const messages = defineMessages({ vote: { code: 1, schema: signed({ round: z.int() }) } })
 * ```
 */
export function signed<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<Shape & { signer: z.ZodString; signature: BytesSchema }> {
  if ('_zod' in shape) throw new ConfigError('signed takes the fields themselves: signed({ ... })')
  return z.object({ ...shape, signer: z.string(), signature: bytes() })
}
