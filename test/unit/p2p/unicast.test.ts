import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { FrameReader, prefixed } from '../../../src/p2p/frames.js'
import { resolveSettings } from '../../../src/p2p/settings.js'
import { decodeAck, encodeBatch } from '../../../src/p2p/unicast/frames.js'
import { receiveUnicasts } from '../../../src/p2p/unicast/receiver.js'
import { bodies, cut, cutSizes, damaged } from '../../support/arbitraries.js'

const SEEDED = { seed: 2020, numRuns: 300 }
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex')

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
    const property = fc.asyncProperty(fc.array(bodies), cutSizes, async (groups, chunkSizes) => {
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
