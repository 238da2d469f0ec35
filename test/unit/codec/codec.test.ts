import fc from 'fast-check'
import protobuf from 'protobufjs'
import {
  BadBodyError,
  bytes,
  ConfigError,
  decodeValue,
  defineMessages,
  EmptyPayloadError,
  encodeValue,
  signed,
  TurncoatError,
  UnknownCodeError,
  z,
} from 'turncoat'
import { describe, expect, it } from 'vitest'
import { decodeEnvelope, encodeEnvelope } from '../../../src/codec/envelope.js'
import { BadEnvelopeError } from '../../../src/codec/errors.js'
import { damaged } from '../../support/arbitraries.js'

const codec = defineMessages({
  mixed: { code: 7, schema: z.object({ blob: bytes(), big: z.bigint(), text: z.string() }) },
  empty: { code: 0, schema: z.object({}) },
  vote: { code: 255, schema: signed({ hash: bytes(2) }) },
})
const hex = (data) => Buffer.from(data).toString('hex')
const seeded = { seed: 1, numRuns: 500 }

describe('the codec', () => {
  it('writes a code byte, then CBOR with its keys in canonical order', () => {
    const message = { type: 'mixed', text: 'a', blob: Uint8Array.of(1), big: 2n }
    expect(hex(codec.encode(message))).toBe('07a363626967c2410264626c6f62410164746578746161')
    expect(hex(codec.encode({ type: 'empty' }))).toBe('00a0')
  })

  it('judges a message the same way once its schema has been compiled', () => {
    const schema = z.object({
      n: z.int().min(0),
      tags: z.array(z.string()).default([]),
      id: bytes(1),
    })
    const busy = defineMessages({ note: { code: 1, schema } })
    const id = Uint8Array.of(9)
    const bodies = [{ n: 1, id }, { n: -1, id }, { n: 1, id, more: 2 }, { n: 1, id: 'x' }, null]
    const outcomes = () =>
      bodies.map((body) => {
        try {
          return busy.decode(Uint8Array.of(1, ...encodeValue(body)))
        } catch (error) {
          return `${error.name}: ${error.message}`
        }
      })
    const first = outcomes()
    expect(first[0]).toStrictEqual({ type: 'note', n: 1, tags: [], id })
    for (const refusal of first.slice(1)) expect(refusal).toMatch(/^BadBodyError/)
    for (let round = 0; round < 200; round++) outcomes()
    expect(outcomes()).toStrictEqual(first)
  })

  it('keeps bytes, and bigints of any size', () => {
    const fields = {
      blob: fc.uint8Array(),
      big: fc.bigInt(),
      text: fc.string({ unit: 'grapheme' }),
    }
    const survives = (body) => {
      const message = { type: 'mixed', ...body }
      expect(codec.decode(codec.encode(message))).toStrictEqual(message)
    }
    fc.assert(fc.property(fc.record(fields), survives), seeded)
    survives({ blob: new Uint8Array(), big: 0n, text: '' })
  })

  it('gives decoded bytes their own memory', () => {
    const payload = codec.encode({ type: 'mixed', blob: new Uint8Array(99), big: 0n, text: '' })
    const message = codec.decode(payload)
    payload.fill(1)
    expect(message.blob).toEqual(new Uint8Array(99))
  })

  it.each([
    ['an empty payload', '', EmptyPayloadError],
    ['an unknown code', '09a0', UnknownCodeError],
    ['no body', '00', BadBodyError],
    ['a missing field', '07a0', BadBodyError],
    ['an unknown field', '00a1616101', BadBodyError],
    ['a field that overrides the type', '00a164747970656176', BadBodyError],
    ['trailing bytes', '00a000', BadBodyError],
    ['an array that claims 4 billion items', '009affffffff', BadBodyError],
  ])('has an error for %s', (_, payload, error) => {
    expect(() => codec.decode(Buffer.from(payload, 'hex'))).toThrow(error)
  })

  it('refuses nesting beyond 64 levels, but not breadth', () => {
    const nested = (depth) => (depth === 0 ? 'x'.repeat(70) : [nested(depth - 1)])
    expect(decodeValue(encodeValue(nested(64)))).toEqual(nested(64))
    expect(() => decodeValue(encodeValue(nested(65)))).toThrow(/nested more than 64/)
    expect(() => decodeValue(new Uint8Array(1e6).fill(0x81))).toThrow(/nested more than 64/)
    const wide = Array.from({ length: 500 }, (_, n) => ({ a: [n, []], b: {} }))
    expect(decodeValue(encodeValue(wide))).toEqual(wide)
  })

  it('names the field or type that is wrong in a message to send', () => {
    const vote = { type: 'vote', hash: new Uint8Array(3), signer: 'a', signature: new Uint8Array() }
    expect(() => codec.encode(vote)).toThrow(/hash: expected 2 bytes/)
    expect(() => codec.encode({ type: 'vots' })).toThrow(/did you mean "vote"/)
  })

  it('refuses definitions that clash', () => {
    const schema = z.object({})
    expect(() => defineMessages({ a: { code: 1, schema }, b: { code: 1, schema } })).toThrow(
      /share/,
    )
    expect(() => defineMessages({ a: { code: 256, schema } })).toThrow(ConfigError)
    const typed = z.object({ type: z.string() })
    expect(() => defineMessages({ a: { code: 1, schema: typed } })).toThrow(/reserved/)
  })
})

const envelope = {
  channel: 'notes',
  targetIds: [new Uint8Array(32).fill(3)],
  payload: Uint8Array.of(0, 0xa0),
  copy: 1,
  incarnation: 1_767_225_600_000,
  counter: 300,
}

describe('the envelope', () => {
  it('is what envelope.proto describes', async () => {
    const type = (await protobuf.load('proto/turncoat/envelope.proto')).lookupType('Envelope')
    const written = encodeEnvelope(envelope)
    expect(hex(written)).toBe(hex(type.encode(envelope).finish()))
    expect(decodeEnvelope(new Uint8Array(written))).toEqual(envelope)
  })

  it('refuses a target id that is not 32 bytes, and a cut-off channel', () => {
    const short = encodeEnvelope({ ...envelope, targetIds: [new Uint8Array(31)] })
    expect(() => decodeEnvelope(short)).toThrow(BadEnvelopeError)
    expect(() => decodeEnvelope(encodeEnvelope(envelope).subarray(0, 4))).toThrow(BadEnvelopeError)
  })
})

describe.each([
  [
    'payload',
    codec.decode,
    codec.encode({ type: 'mixed', blob: new Uint8Array(70), big: 9n, text: 'x' }),
  ],
  ['envelope', decodeEnvelope, encodeEnvelope(envelope)],
])('a random or damaged %s', (_, decode, good) => {
  it('decodes or gives a typed error, and the next good one decodes', () => {
    const expected = decode(good)
    let refused = 0
    const property = fc.property(damaged(fc.constant(good)), (data) => {
      try {
        decode(data)
      } catch (error) {
        expect(error).toBeInstanceOf(TurncoatError)
        refused++
      }
      expect(decode(good)).toEqual(expected)
    })
    fc.assert(property, seeded)
    expect(refused).toBeGreaterThan(250)
  })
})
