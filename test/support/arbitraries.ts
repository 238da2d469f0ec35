import fc from 'fast-check'

const PLAIN = { noNullPrototype: true }

export function rpcs(topic = fc.string({ unit: 'grapheme' })) {
  const bytes = fc.uint8Array({ minLength: 1 })
  const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 3 })
  const messageIDs = few(bytes)
  const fields = { from: bytes, data: bytes, seqno: bytes, topic, signature: bytes, key: bytes }
  const control = {
    ihave: few(fc.record({ topicID: topic, messageIDs })),
    iwant: few(fc.record({ messageIDs })),
    graft: few(fc.record({ topicID: topic })),
    prune: few(fc.record({ topicID: topic, backoff: fc.nat() })),
    idontwant: few(fc.record({ messageIDs })),
  }
  return fc.record(
    {
      subscriptions: few(fc.record({ subscribe: fc.boolean(), topic })),
      messages: few(fc.record(fields, { requiredKeys: ['topic'] })),
      control: fc.record(control),
    },
    PLAIN,
  )
}

/** Noise, or good bytes with some of them changed and perhaps the end cut off. */
export function damaged(good: fc.Arbitrary<Uint8Array>) {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 })
  const changed = fc
    .tuple(good, changes, fc.option(fc.nat(), { freq: 2 }))
    .map(([from, list, end]) => {
      const bytes = Uint8Array.from(from)
      for (const [at, value] of list) bytes[at % bytes.length] = value
      return end === null ? bytes : bytes.subarray(0, end % (bytes.length + 1))
    })
  return fc.oneof(fc.uint8Array({ maxLength: 200 }), changed, changed)
}

/** Cuts bytes into chunks of the given sizes, in turn. */
export function cut(bytes: Uint8Array, sizes: number[]): Uint8Array[] {
  const chunks = []
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]))
  }
  return chunks
}

export const cutSizes = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 })
export const bodies = fc.array(fc.uint8Array({ maxLength: 300, size: 'max' }), { maxLength: 8 })
