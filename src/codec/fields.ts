import { z } from 'zod'

export type BytesSchema = z.ZodType<Uint8Array, Uint8Array>

/** The schema of a field of bytes, of exactly `length` bytes if that is given. */
export function bytes(length?: number): BytesSchema {
  return z
    .custom<Uint8Array>(
      (value) => value instanceof Uint8Array && (length === undefined || value.length === length),
      length === undefined ? 'expected bytes' : `expected ${length} bytes`,
    )
    .meta({ bytes: true, length })
}

/** The two fields that `signed` adds to a message. */
export interface Signature {
  signer: string
  signature: Uint8Array
}

/** The schema of a signable message: the given fields, with `signer` and `signature` added. */
export function signed<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<Shape & { signer: z.ZodString; signature: BytesSchema }> {
  return z.object({ ...shape, signer: z.string(), signature: bytes() })
}
