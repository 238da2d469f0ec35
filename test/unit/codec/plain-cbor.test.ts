import { decode, encode } from 'cborg'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { decodeValue, encodeValue } from '../../../src/codec/cbor.js'
import { readPlain } from '../../../src/codec/plain-cbor-reader.js'
import { writePlain } from '../../../src/codec/plain-cbor-writer.js'

const STRICT = { strict: true, allowIndefinite: false, rejectDuplicateMapKeys: true }
const RUNS = { seed: 1, numRuns: 500 }
const EDGES = [0, 23, 24, 255, 256, 65_535, 65_536, 2 ** 32 - 1, -1, -24, -25, -257, -(2 ** 31)]

const hex = (bytes) => Buffer.from(bytes).toString('hex')
const reference = (value) => encode(value, { ignoreUndefinedProperties: true })

const { plain } = fc.letrec((tie) => ({
  plain: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.constantFrom(...EDGES, true, false, null), fc.integer()),
    fc.string({ maxLength: 300, size: 'max' }),
    fc.uint8Array({ maxLength: 300, size: 'max' }),
    fc.array(tie('plain'), { maxLength: 5 }),
    fc.dictionary(
      fc.stringMatching(/^[a-cA1]{0,3}$/),
      fc.option(tie('plain'), { nil: undefined }),
      {
        maxKeys: 6,
        noNullPrototype: true,
      },
    ),
  ),
}))

describe('the short cut for plain CBOR', () => {
  it('writes and reads plain values just as cborg does', () => {
    const property = fc.property(plain, (value) => {
      const bytes = reference(value)
      expect(hex(writePlain(value, 0))).toBe(hex(bytes))
      expect(readPlain(bytes, 0)).toStrictEqual(decode(new Uint8Array(bytes), STRICT))
    })
    fc.assert(property, RUNS)
  })

  it('reads damaged bytes as cborg does, or not at all', () => {
    let read = 0
    const property = fc.property(plain, fc.nat(), fc.nat(255), (value, at, byte) => {
      const bytes = new Uint8Array(reference(value))
      bytes[at % Math.min(bytes.length, 12)] = byte
      for (const damaged of [bytes, bytes.subarray(0, at % bytes.length)]) {
        const result = readPlain(damaged, 0)
        if (result === undefined) continue
        read++
        expect(result).toStrictEqual(decode(damaged, STRICT))
      }
    })
    fc.assert(property, RUNS)
    expect(read).toBeGreaterThan(20)
  })

  it.each([
    ['a number that is longer than it need be', ['1817', '1900ff', '1a0000ffff', '580100']],
    ['a repeated key', ['a2616101616102']],
    ['a key that is no text', ['a10101']],
    ['bytes after the value', ['0101']],
    ['a length beyond the end', ['5affffffff', '9affffffff', 'a1656162']],
    ['an indefinite length', ['9fff']],
  ])('leaves %s to be refused', (_, samples) => {
    for (const sample of samples) {
      expect(() => decodeValue(Buffer.from(sample, 'hex'))).toThrow(/not valid CBOR/)
    }
  })

  it.each([
    ['fractions and large numbers', [0.5, 2 ** 32, -(2 ** 31) - 1]],
    ['text that is not ASCII', { é: 'ü' }],
    ['a key named __proto__', JSON.parse('{"__proto__":{"a":1}}')],
    ['more than its buffer holds', [new Uint8Array(65_530), 'x'.repeat(70_000)]],
  ])('hands on %s', (_, value) => {
    expect(hex(encodeValue(value))).toBe(hex(reference(value)))
    expect(hex(reference(decodeValue(encodeValue(value))))).toBe(hex(reference(value)))
  })

  it('survives a getter that encodes, and a value that holds itself', () => {
    const value = {
      a: 'first',
      get b() {
        return encodeValue('second')
      },
    }
    expect(hex(encodeValue(value))).toBe(hex(reference({ ...value })))
    const loop = []
    loop.push(loop)
    expect(() => encodeValue(loop)).toThrow(/0 refers back to what holds it/)
  })
})
