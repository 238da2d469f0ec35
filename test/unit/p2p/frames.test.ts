import { RPC } from '@libp2p/gossipsub/message'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { BadFrameError } from '../../../src/p2p/errors.js'
import { FrameReader, prefixed } from '../../../src/p2p/frames.js'
import { decodeLimitedRpc, decodeRpc, encodeRpc } from '../../../src/p2p/gossip/rpc.js'
import { bodies, cut, cutSizes, rpcs } from '../../support/arbitraries.js'

const SEEDED = { seed: 2020, numRuns: 300 }
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex')
const plain = (value: unknown) =>
  JSON.parse(
    JSON.stringify(value, function (key, field) {
      return this[key] instanceof Uint8Array ? hex(this[key]) : field
    }),
  )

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
    const property = fc.property(bodies, cutSizes, (frames, chunkSizes) => {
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
