import { RPC } from '@libp2p/gossipsub/message'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { BadFrameError } from '../../src/p2p/errors.js'
import { FrameReader, prefixed } from '../../src/p2p/frames.js'
import { gossipMessageId, peerIdBytes, peerIdOf } from '../../src/p2p/names.js'
import { decodeLimitedRpc, decodeRpc, encodeRpc } from '../../src/p2p/rpc.js'
import { resolveSettings } from '../../src/p2p/settings.js'
import { decodeAck, encodeBatch } from '../../src/p2p/unicast-frames.js'
import { receiveUnicasts } from '../../src/p2p/unicast-receiver.js'
import { damaged, rpcs } from '../support/p2p-arbitraries.js'

const SEEDED = { seed: 2020, numRuns: 300 }
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex')
const plain = (value: unknown) =>
  JSON.parse(
    JSON.stringify(value, function (key, field) {
      return this[key] instanceof Uint8Array ? hex(this[key]) : field
    }),
  )

function cut(bytes: Uint8Array, sizes: number[]): Uint8Array[] {
  const chunks = []
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]))
  }
  return chunks
}

const sizes = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 })
const bodies = fc.array(fc.uint8Array({ maxLength: 300, size: 'max' }), { maxLength: 8 })

describe('gossip frames', () => {
  test('are read back, by us and by a router', () => {
    const property = fc.property(rpcs(), (rpc) => {
      const frame = encodeRpc(rpc)
      expect(plain(decodeRpc(frame))).toEqual(plain(rpc))
      expect(plain(decodeRpc(RPC.encode(RPC.decode(frame))))).toEqual(plain(rpc))
    })
    fc.assert(property, SEEDED)
  })

  test('keep topics apart that are nearly the same, and refuse one that is cut off', () => {
    const frameOf = (topic: string) => encodeRpc({ messages: [{ topic }] })
    const topics = ['abc', 'abd', 'abc', 'ab', 'aé', 'aÃ©', '', '__proto__', 'x'.repeat(130), 'abc']
    expect(topics.map((topic) => decodeRpc(frameOf(topic)).messages[0].topic)).toEqual(topics)
    const short = frameOf('abc').slice(0, -1)
    short[1]--
    expect(() => decodeRpc(short)).toThrow(BadFrameError)
  })

  test('are cut to the limits, with the rest counted', () => {
    const ids = [1, 2, 3].map((n) => Uint8Array.of(n))
    const ihave = ['a', 'b', 'c'].map((topicID) => ({ topicID, messageIDs: ids }))
    const frame = encodeRpc({ messages: [{ topic: 'a' }, { topic: 'b' }], control: { ihave } })
    const limits = { maxEntries: 2, maxMessageIds: 4, maxMessages: 1 }
    // Protobuf lets a field come twice, which must not double the limits.
    const { rpc, skipped } = decodeLimitedRpc(Buffer.concat([frame, frame]), limits)
    expect(rpc.control.ihave.map(({ messageIDs }) => messageIDs.length)).toEqual([3, 1])
    expect([rpc.messages.length, skipped]).toEqual([1, 9])
  })

  test('come out whole however the stream is cut', () => {
    const property = fc.property(bodies, sizes, (frames, chunkSizes) => {
      const read = []
      const reader = new FrameReader(300, (frame) => read.push(hex(frame)))
      for (const chunk of cut(Buffer.concat(frames.map(prefixed)), chunkSizes)) reader.push(chunk)
      expect(read).toEqual(frames.map(hex))
    })
    fc.assert(property, SEEDED)
  })

  test.each([[[0xff, 0xff, 0xff, 0xff, 0x7f]], [Array(20).fill(0x80)]])(
    'are refused at the prefix %j',
    (prefix) => {
      const reader = new FrameReader(1024, () => expect.unreachable())
      expect(() => reader.push(Uint8Array.from(prefix))).toThrow(BadFrameError)
    },
  )
})

test('peer ids and message ids equal the stored vectors', () => {
  // The Ed25519 key of the libp2p peer id specification.
  const key = Buffer.from('1ed1e8fae2c4a144b8be8fd4b47bf3d3b34b871c3cacf6010f0e42d474fce27e', 'hex')
  expect(peerIdOf(key)).toBe('12D3KooWBtg3aaRMjxwedh83aGiUkwSxDwUZkzuJcfaqUmo7R3pq')
  const seqno = Buffer.from('0000000000000102', 'hex')
  const data = Buffer.from('abc')
  expect(hex(gossipMessageId({ from: peerIdBytes(key), seqno, data }))).toBe(
    `002408011220${hex(key)}0000000000000102`,
  )
  expect(hex(gossipMessageId({ data }))).toBe(
    'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad',
  )
})

describe('unicast streams', () => {
  async function receive(chunks: Uint8Array[]) {
    const result = { taken: [], acks: [], events: [], closed: false }
    const acks = new FrameReader(8, (frame) => result.acks.push(decodeAck(frame)))
    const context = {
      settings: resolveSettings({}),
      traffic: {},
      emit: (event) => result.events.push(event),
      receiver: {
        validate: ({ envelope }) => ({
          verdict: 'accept',
          deliver: () => result.taken.push(hex(envelope)),
        }),
      },
    }
    const stream = {
      bufferedBytes: 0,
      write: (bytes) => acks.push(bytes),
      close: () => (result.closed = true),
      read(reader) {
        for (const chunk of chunks) reader.data(chunk)
        reader.closed()
      },
    }
    await receiveUnicasts(context, { instance: 'a', member: 'a', role: 'r' }, stream, () => {})
    return result
  }

  function batches(envelopes: Uint8Array[]): Uint8Array[] {
    const frames = []
    for (let start = 0; start < envelopes.length;) {
      const { frame, end } = encodeBatch(envelopes, start)
      frames.push(frame)
      start = end
    }
    return frames
  }

  test('deliver and acknowledge every envelope, however the stream is cut', async () => {
    const property = fc.asyncProperty(fc.array(bodies), sizes, async (groups, chunkSizes) => {
      const { taken, acks, events } = await receive(
        cut(Buffer.concat(groups.flatMap(batches)), chunkSizes),
      )
      expect(taken).toEqual(groups.flat().map(hex))
      expect([acks.at(-1) ?? 0, events]).toEqual([taken.length, []])
    })
    await fc.assert(property, { ...SEEDED, numRuns: 60 })
  })

  test('put many envelopes into one write', async () => {
    const frames = batches(Array(1000).fill(new Uint8Array(256)))
    expect(frames).toHaveLength(5)
    expect((await receive(frames)).acks).toEqual([239, 478, 717, 956, 1000])
  })

  test('end on damaged bytes, and keep what came before them', async () => {
    const [good] = batches([Uint8Array.of(7)])
    // Short envelopes, so that the damage often hits a length.
    const short = fc.array(fc.uint8Array({ maxLength: 4 }), { minLength: 1 })
    const streams = damaged(short.map((envelopes) => Buffer.concat(batches(envelopes))))
    let refused = 0
    const property = fc.asyncProperty(streams, async (bytes) => {
      const { taken, acks, events, closed } = await receive([good, bytes])
      expect([taken[0], acks.at(-1), closed]).toEqual(['07', taken.length, true])
      expect(events).toMatchObject(events.length > 0 ? [{ label: 'malformed-frame' }] : [])
      refused += events.length
    })
    await fc.assert(property, SEEDED)
    expect(refused).toBeGreaterThan(20)
  })

  test('refuse a huge length, and a batch of endless empty envelopes', async () => {
    for (const bytes of [Uint8Array.of(255, 255, 255, 127), prefixed(new Uint8Array(1_000_000))]) {
      expect(await receive([bytes])).toMatchObject({ taken: [], events: [{ kind: 'drop' }] })
    }
  })
})
