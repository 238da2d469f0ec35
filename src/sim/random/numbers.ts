import { checkPrimeSync } from 'node:crypto'
import type { Random } from '../../engine/random.js'

export const toBigInt = (bytes: Uint8Array): bigint =>
  BigInt(`0x0${Buffer.from(bytes).toString('hex')}`)

/** Big-endian, in at least `length` bytes. */
export function toBytes(value: bigint, length = 0): Buffer {
  const hex = value.toString(16)
  return Buffer.from(hex.padStart(Math.max(2 * length, hex.length + (hex.length % 2)), '0'), 'hex')
}

/** A number of at most `bits` bits. */
export function drawBits(random: Random, bits: number): bigint {
  return BigInt.asUintN(bits, toBigInt(random.bytes(Math.ceil(bits / 8))))
}

/** A prime with its top two bits set, so that the product of two has all the bits of both. */
export function drawPrime(random: Random, bits: number): bigint {
  for (;;) {
    const candidate = drawBits(random, bits) | (3n << BigInt(bits - 2)) | 1n
    if (checkPrimeSync(candidate)) return candidate
  }
}

/** The inverse of `value` modulo `modulus`, or 0 if there is none. */
export function inverse(value: bigint, modulus: bigint): bigint {
  let [remainder, next, factor, nextFactor] = [modulus, value % modulus, 0n, 1n]
  while (next !== 0n) {
    const quotient = remainder / next
    ;[remainder, next] = [next, remainder - quotient * next]
    ;[factor, nextFactor] = [nextFactor, factor - quotient * nextFactor]
  }
  return remainder === 1n ? (factor + modulus) % modulus : 0n
}
