import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { BadBodyError, bytes, decodeValue, defineMessages, encodeValue, signed, z } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { copyValue, sameValue, valueKey } from '../../../src/codec/value.js'

class Hash {
  #text = 'hidden'
  toString() {
    return this.#text
  }
}

const codecOf = (schema) => defineMessages({ m: { code: 1, schema: z.object({ value: schema }) } })
const hex = (data) => Buffer.from(data).toString('hex')

/** The same codec after enough use for its short cut to be in place. */
function warmed(schema) {
  const codec = codecOf(schema)
  for (let use = 0; use < 30; use++) codec.copyDecoded({ type: 'm' })
  return codec
}

/** What came of some work: its result, or the text of its refusal. */
function outcome(work) {
  try {
    return { result: work() }
  } catch (error) {
    expect(error).toBeInstanceOf(BadBodyError)
    return { refused: error.message }
  }
}

const PLAIN = {
  maxDepth: 2,
  key: fc.constantFrom('a', 'b', 'é', '', '__proto__', 'constructor', 'toString', '\ud83d'),
  stringUnit: fc.constantFrom('a', '\ufeff', '😀', '\ud83d', '\0'),
  withBigInt: true,
}
const ODD = {
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
}
const anything = fc.oneof(fc.anything(PLAIN), fc.anything({ ...PLAIN, ...ODD }))

/** Leaves out the one difference that is allowed: an undefined field counts as absent. */
function tidy(value) {
  if (Array.isArray(value)) return value.map(tidy)
  if (typeof value !== 'object' || !value || Object.getPrototypeOf(value) !== Object.prototype) {
    return value
  }
  const fields = Object.entries(value).filter(([, field]) => field !== undefined)
  return Object.fromEntries(fields.map(([key, field]) => [key, tidy(field)]))
}

describe('any value', () => {
  const [cold, hot] = [() => codecOf(z.unknown().optional()), warmed(z.unknown().optional())]
  const send = (codec, value) => codec.decode(codec.encode({ type: 'm', value })).value

  it.each([
    ['encodeValue', (value) => decodeValue(encodeValue(value))],
    ['a copy', copyValue],
    ['a message', (value) => send(cold(), value)],
    ['a message of a busy type', (value) => send(hot, value)],
  ])('survives %s or is refused', (_, carry) => {
    const counts = { survived: 0, refused: 0 }
    const property = fc.property(anything, (value) => {
      const { result, refused } = outcome(() => carry(value))
      counts[refused ? 'refused' : 'survived']++
      if (!refused) expect(isDeepStrictEqual(result, tidy(value))).toBe(true)
    })
    fc.assert(property, {
      seed: 1,
      numRuns: 300,
      examples: [[-0], [NaN], [[undefined]], [2 ** 64]],
    })
    expect(Math.min(counts.survived, counts.refused)).toBeGreaterThan(50)
  })

  it('has the key of another exactly if they are the same', () => {
    const bits = [0, -0, NaN, 1, 1n, '1', '1n', null, undefined, 'null', Uint8Array.of(1), '#AQ==']
    const values = bits.flatMap((bit) => [
      bit,
      [bit],
      { a: bit },
      { b: 1, a: bit },
      { a: bit, b: 1 },
    ])
    for (const one of [...values, [], {}]) {
      const same = values.filter((other) => sameValue(one, other))
      expect(values.filter((other) => valueKey(one) === valueKey(other))).toEqual(same)
    }
    expect([sameValue(NaN, NaN), sameValue(0, -0), sameValue(1, 1n)]).toEqual([true, true, false])
  })
})

describe('a message', () => {
  const loop = { next: [] }
  loop.next.push(loop)

  it.each([
    [z.map(z.string(), z.int()), new Map(), /value is an instance of Map; write \[...map]/],
    [z.array(z.date()), [new Date(0)], /value.0 is an instance of Date/],
    [z.unknown(), { id: new Hash() }, /value.id is an instance of Hash/],
    [z.unknown(), loop, /value.next.0 refers back/],
    [z.string(), 'a😀'.slice(0, 2), /value holds half of a surrogate pair/],
    [z.array(z.int().optional()), Array(1), /value.0: it is a hole/],
    [z.array(z.string()), /a/.exec('a'), /value.index: the schema has no such field/],
    [z.object({ a: z.int() }), { a: 1, b: 2 }, /value.b: the schema has no such field/],
    [z.object({}), { [Symbol('s')]: 1 }, /value.Symbol\(s\)/],
    [z.record(z.string(), z.int()), JSON.parse('{"__proto__":1}'), /value.__proto__/],
    [z.int().transform((n) => n + 1), 1, /value: 1 would arrive as 3/],
    [z.string().transform((text) => text.length), 'a', /as a receiver would see it: value/],
    [z.coerce.number(), '1', /value: "1" would arrive as 1/],
    [z.instanceof(Buffer), Buffer.of(1), /as a receiver would see it: value/],
    [z.int().refine(async () => false), 1, /returned a promise/],
  ])('is refused at its sender, with the path (%#)', (schema, value, message) => {
    for (const codec of [codecOf(schema), warmed(schema)]) {
      expect(outcome(() => codec.encode({ type: 'm', value })).refused).toMatch(message)
    }
  })

  it('may leave out a default, hold a message, and be made of a class that its schema describes', () => {
    const vote = signed({ round: z.int().default(1) })
    const codec = defineMessages({
      vote: { code: 1, schema: vote },
      proof: { code: 2, schema: z.object({ votes: z.array(vote) }) },
    })
    class Vote {
      type = 'vote'
      signer = 'a'
      signature = Buffer.of(1)
    }
    expect(codec.decode(codec.encode({ type: 'proof', votes: [new Vote()] }))).toStrictEqual({
      type: 'proof',
      votes: [{ round: 1, signer: 'a', signature: Uint8Array.of(1) }],
    })
  })

  it('fares the same with and without the short cut, whatever its schema', () => {
    const leaves = [
      [z.int().min(0).lt(9), [0, -0, 8, 9, -1, 0.5, '1']],
      [z.number().gt(0).max(1), [0, 0.5, 1, NaN, Infinity]],
      [z.string().max(2), ['', 'éé', '😀😀', 'abc', '\ud83d', 1]],
      [z.string().trim().regex(/^a/), ['a', ' a', 'b']],
      [z.string().length(2), ['ab', 'a', '😀', '😀😀']],
      [z.string().min(2), ['ab', 'a', '😀']],
      [z.array(z.int()).min(1), [[], [1]]],
      [z.literal('a"'), ['a"', 'a']],
      [z.boolean(), [true, 0]],
      [z.enum(['a', 'b']), ['a', 'c']],
      [z.int().default(4), [1, undefined]],
      [z.int().exactOptional(), [1, undefined]],
      [z.union([z.int(), z.object({ a: z.int() })]), [1, { a: 1 }, { a: 1, b: 1 }]],
      [bytes(), [Buffer.of(1), [1]]],
      [bytes(1), [Uint8Array.of(1), new Uint8Array()]],
      [bytes().refine(([first]) => first > 0), [Uint8Array.of(1), Uint8Array.of(0)]],
    ].map(([schema, values]) => fc.constantFrom(...values).map((value) => ({ schema, value })))
    const wrappings = [
      ({ schema, value }) => ({ schema: schema.optional(), value }),
      ({ schema }) => ({ schema: schema.optional(), value: undefined }),
      ({ schema }) => ({ schema: schema.nullable(), value: null }),
      ({ schema }) => ({ schema, value: null }),
      ({ schema, value }) => ({ schema: z.array(schema).max(2), value: [value, value] }),
      ({ schema, value }) => ({ schema: z.array(schema).max(0), value: [value] }),
      ({ schema, value }) => ({
        schema: z.object({ 'z"': schema, a: z.int() }),
        value: { a: 1, 'z"': value },
      }),
      ({ schema, value }) => ({ schema: z.object({ a: schema }), value: { a: value, b: 1 } }),
    ]
    const drawn = fc
      .tuple(fc.oneof(...leaves), fc.array(fc.constantFrom(...wrappings), { maxLength: 2 }))
      .map(([leaf, wraps]) => wraps.reduce((inner, wrap) => wrap(inner), leaf))
    let [copied, handedOver] = [0, 0]
    const property = fc.property(drawn, ({ schema, value }) => {
      const [cold, hot] = [codecOf(schema), warmed(schema)]
      const written = (codec) => outcome(() => hex(codec.encode({ type: 'm', value })))
      const { result, refused } = written(cold)
      expect(written(hot)).toEqual(refused ? { refused } : { result })
      const decoded = refused ? undefined : cold.decode(Buffer.from(result, 'hex'))
      const arriving = { message: undefined }
      if (decoded) hot.encodeFor({ type: 'm', value }, arriving)
      if (arriving.message) {
        handedOver++
        expect(arriving.message).toStrictEqual(decoded)
        expect(JSON.stringify(arriving.message)).toBe(JSON.stringify(decoded))
        if (typeof value === 'object' && value) expect(arriving.message.value).not.toBe(value)
      }
      const copy = decoded && hot.copyDecoded(decoded)
      if (!copy) return
      copied++
      expect(copy).toStrictEqual(decoded)
      expect(Object.keys(Object(copy.value))).toEqual(Object.keys(Object(decoded.value)))
      if (typeof copy.value === 'object' && copy.value) expect(copy.value).not.toBe(decoded.value)
    })
    fc.assert(property, { seed: 1, numRuns: 600 })
    expect(copied).toBeGreaterThan(150)
    expect(handedOver).toBeGreaterThan(100)
  })

  it.each([
    ['is too long for the short cut', z.array(z.object({})), Array(70_000).fill({})],
    ['has a long name', z.object({ ['k'.repeat(24)]: z.int() }), { ['k'.repeat(24)]: 1 }],
    ['has a name beyond ASCII', z.object({ é: z.int(), ab: z.int() }), { é: 1, ab: 2 }],
    [
      'has numbers as names',
      z.object({ 10: z.int(), 9: z.int(), a: z.int() }),
      { 9: 1, 10: 2, a: 3 },
    ],
  ])('is written to the same bytes if a part %s', (_, schema, value) => {
    const message = { type: 'm', value }
    expect(hex(warmed(schema).encode(message))).toBe(hex(codecOf(schema).encode(message)))
  })

  it('takes no short cut past a wrapper round its codec', () => {
    const codec = warmed(z.int())
    const arriving = { message: undefined }
    const sealed = { ...codec, encode: (message) => codec.encode({ ...message, value: 2 }) }
    expect(codec.decode(sealed.encodeFor({ type: 'm', value: 1 }, arriving)).value).toBe(2)
    const opened = { ...codec, decode: (payload) => ({ ...codec.decode(payload), value: 3 }) }
    opened.encodeFor({ type: 'm', value: 1 }, arriving)
    expect(arriving.message).toBeUndefined()
  })
})
