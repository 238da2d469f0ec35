import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import fc from 'fast-check'
import protobuf from 'protobufjs'
import { openTrace, runScenario } from 'turncoat'
import { expect, it } from 'vitest'
import { EVENT_KINDS } from '../../../src/codec/event.js'
import { TraceWriter } from '../../../src/trace/writer.js'
import relay from '../../fixtures/relay.js'
import { eventsOf } from '../../support/events.js'
import { scratchFolder } from '../../support/scratch.js'

const text = fc.oneof(fc.string({ maxLength: 200, size: 'max' }), fc.string({ unit: 'grapheme' }))
const event = fc.record(
  {
    kind: fc.constantFrom(...EVENT_KINDS),
    label: text,
    peer: text,
    targets: fc.array(text, { minLength: 1 }),
    payload: fc.nat(40_000).map((length) => new Uint8Array(length).fill(length)),
    value: fc.double({ noNaN: true }),
    data: fc.array(fc.oneof(text, fc.bigInt())),
  },
  { requiredKeys: ['kind'] },
)

it('writes what trace.proto describes, and reads back what it wrote', async () => {
  const path = join(scratchFolder(), 'trace.pb.gz')
  const writer = new TraceWriter({ scenario: 's', runtime: 'sim', seed: 1, nodes: [] }, path)
  const written = fc
    .sample(event, { seed: 1, numRuns: 300 })
    .map((each, n) => writer.add('é', n ** 4, each))
  const result = await runScenario(relay, { runtime: 'sim' })
  writer.close(result)

  const trace = await openTrace(path)
  const read = await eventsOf(trace)
  const comparable = ({ payload, ...rest }) => ({
    ...rest,
    payload: payload && Buffer.from(payload).toString('hex'),
  })
  expect(read.map(comparable)).toEqual(written.map(comparable))
  expect([trace.result, trace.warning]).toEqual([result, undefined])

  const type = (await protobuf.load('proto/turncoat/trace.proto')).lookupType('Record')
  const reader = protobuf.Reader.create(gunzipSync(readFileSync(path)))
  expect(type.decodeDelimited(reader).header).toMatchObject({ magic: 'turncoat-trace', version: 2 })
  for (const { kind, timeMs, label = '' } of written) {
    const { event: decoded } = type.decodeDelimited(reader)
    expect([EVENT_KINDS[decoded.kind], Number(decoded.timeUs), decoded.label ?? '']).toEqual([
      kind,
      timeMs * 1000,
      label,
    ])
  }
  expect(type.decodeDelimited(reader).footer.json).toBe(JSON.stringify(result))
})
