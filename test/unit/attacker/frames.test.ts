import fc from 'fast-check'
import { expect, test } from 'vitest'
import { catchFrame } from '../../../src/attacker/frames.js'
import { frameSummaries } from '../../../src/p2p/tap/frame-summary.js'
import { checkStreamProtocols, frameFormats } from '../../../src/p2p/tap/protocols.js'
import { StreamTap } from '../../../src/p2p/tap/stream-tap.js'

const FRAMINGS = ['varint', 'uint32', 'lines', 3, (bytes) => 1 + (bytes[0] % 5)]

/** A corrupt node's stream, whose interceptor wants frames from the chunk `from` on. */
function run(framing, chunks, from) {
  const tap = new StreamTap({
    emit() {},
    onError() {},
    nameOf: String,
    corrupt: true,
    protocols: { '/p': { framing } },
  })
  const [seen, out] = [[], []]
  let at = 0
  tap.interceptors.push({ wants: () => at >= from, frame: (_, __, f) => (seen.push([...f]), f) })
  const stream = tap.add({ peer: 'b', protocol: '/p' }, { inbound: (bytes) => out.push(...bytes) })
  for (; at < chunks.length; at++) if (!stream.take('inbound', chunks[at])) out.push(...chunks[at])
  stream.end('inbound', () => {})
  return { seen, out }
}

const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 9, max: 12 }), { maxLength: 20 })
const garbage = fc.array(fc.uint8Array({ minLength: 1 }), { maxLength: 10 })

test('any bytes that are passed come out as they went in, whenever the watch began', () => {
  const drawn = [fc.constantFrom(...FRAMINGS), fc.oneof(chunks, garbage), fc.nat(8)]
  fc.assert(
    fc.property(...drawn, (framing, given, from) => {
      expect(run(framing, given, from).out).toEqual([...Buffer.concat(given)])
    }),
    { seed: 1, numRuns: 500 },
  )
})

test('the frames do not depend on where the chunks end', () => {
  fc.assert(
    fc.property(fc.constantFrom(...FRAMINGS), chunks, (framing, given) => {
      expect(run(framing, given, 0).seen).toEqual(run(framing, [Buffer.concat(given)], 0).seen)
    }),
    { seed: 1, numRuns: 500 },
  )
})

test('a megabyte of zeros does not become a million events', () => {
  const events = []
  const tap = new StreamTap({ emit: (event) => events.push(event), nameOf: String, corrupt: false })
  const stream = tap.add({ peer: 'b', protocol: '/perf/1.0.0' }, {})
  expect(stream.take('inbound', new Uint8Array(1_000_000))).toBe(false)
  expect([events.length, events.at(-1)]).toMatchObject([1002, { type: 'unframed', value: 999_000 }])
})

test('a Kademlia frame is decoded by its field numbers, encoded again, and traced by name', () => {
  const kad = frameFormats()('/ipfs/lan/kad/1.0.0')
  // GET_VALUE, key "k", a record with the value "v", and one closer peer.
  const bytes = Uint8Array.of(8, 1, 18, 1, 107, 26, 3, 18, 1, 118, 66, 3, 10, 1, 0)
  const frame = kad.decode(bytes)
  expect([...kad.encode(frame)]).toEqual([...bytes])
  const { type, data } = frameSummaries((id) => `peer ${id}`)(kad, bytes)
  expect([type, String.fromCharCode(...data.value), data.closer]).toEqual([
    'GET_VALUE',
    'v',
    ['peer 1'],
  ])
  expect(() => kad.encode({ ...frame, value: bytes })).toThrow(/no field "value"/)
  expect(() => kad.encode({ record: { value: 'text' } })).toThrow(/record.value must be a Uint8/)
  expect(frameSummaries(String)(kad, Uint8Array.of(18, 9)).type).toBe('malformed')
})

test.each([
  [{ '/p': { framing: 'line' } }, /did you mean "lines"/],
  [{ '/p': { decoder() {} } }, /did you mean "decode"/],
  [{ '/p': () => {} }, /must be a plain object/],
  [{ '/p': { framing: 0 } }, /a size in bytes/],
  [{ framing: 'lines' }, /protocol ids as its keys/],
])('a slip in the streams of a scenario is refused (%#)', (streams, text) => {
  expect(() => checkStreamProtocols(streams)).toThrow(text)
})

test.each([
  [(event) => (event.bytes.fill(0), event.pass()), /edited in place; write event.replace/],
  [(event) => (event.frame.size++, event.delay(1)), /edited in place/],
  [(event) => event.pass(Uint8Array.of(2)), /takes no changes/],
  [() => Uint8Array.of(2), /returned bytes/],
])('a change to a frame that would be lost is refused (%#)', (handler, text) => {
  const original = Uint8Array.of(1)
  const decode = ({ length }) => ({ frame: { size: length }, malformed: false })
  const { event, finish } = catchFrame({}, original, { decode })
  expect(() => finish(handler(event))).toThrow(text)
  expect(original).toEqual(Uint8Array.of(1))
})
