import { readFileSync, writeFileSync } from 'node:fs'
import { gunzipSync, gzipSync } from 'node:zlib'
import { openTrace } from 'turncoat'
import { describe, expect, test } from 'vitest'
import { readReport } from '../../../src/report/read-report.js'
import { eventToJson } from '../../../src/trace/describe.js'
import { EventFilter } from '../../../src/trace/filter.js'
import { skimTrace } from '../../../src/trace/reader.js'
import { eventsOf } from '../../support/events.js'
import { useScratch } from '../../support/scratch.js'
import { traffic, writeTrace } from '../../support/traces.js'

const { newPath } = useScratch()
const SAMPLE = 'test/samples/trace-v1.pb.gz'

function file(bytes) {
  const path = newPath()
  writeFileSync(path, bytes)
  return path
}

async function readAll(path) {
  const trace = await openTrace(path)
  const events = await eventsOf(trace)
  return { ...trace, events }
}

test('a trace of version 1 still opens', async () => {
  const { header, events, result, warning } = await readAll(SAMPLE)
  expect(header).toMatchObject({ scenario: 'lying-pair', runtime: 'sim', seed: 1 })
  expect(header.address).toMatchObject({ module: 'turncoat/protocols', export: 'lying-pair' })
  expect(warning).toBeUndefined()
  expect(events).toHaveLength(result.metrics.events)
  const [broken] = result.checks.filter(({ held }) => !held)
  expect(broken.events.map((index) => events[index].label)).toEqual(['commit', 'commit'])
  const forgery = JSON.parse(eventToJson(events.find(({ data }) => data === 'forge')))
  expect(forgery).toMatchObject({ node: 'attacker', type: 'pre-prepare', message: { view: 0 } })
})

test('a trace of version 2 still opens', async () => {
  const { header, events, result, warning } = await readAll('test/samples/trace-v2.pb.gz')
  expect([header.scenario, result.verdict, warning]).toEqual(['prices', 'pass', undefined])
  expect(events).toHaveLength(result.metrics.events)
  const kinds = events.map(({ kind }) => kind)
  expect(kinds).toEqual(expect.arrayContaining(['call', 'return', 'stream', 'frame']))
})

describe('a bad file', () => {
  const plain = gunzipSync(readFileSync(SAMPLE))
  // The header's record is its length, which takes two bytes here, and then that many more.
  const header = plain.subarray(0, 2 + (plain[0] & 127) + (plain[1] << 7))

  test('that is cut off anywhere gives a prefix of the events and a warning, or an error', async () => {
    const path = writeTrace(newPath(), traffic(3000))
    const [bytes, whole] = [readFileSync(path), await readAll(path)]
    const counts = []
    for (let part = 0; part < 10; part++) {
      const cut = file(bytes.subarray(0, Math.floor((bytes.length * part) / 10)))
      if (part === 0) await expect(openTrace(cut)).rejects.toThrow('is not a Turncoat trace')
      else {
        const { events, warning, result } = await readAll(cut)
        expect(events.at(-1)).toEqual(whole.events[events.length - 1])
        expect([warning, result]).toEqual([
          `${cut} is cut off after ${events.length} events`,
          undefined,
        ])
        expect(await skimTrace(cut)).toEqual({ count: events.length })
        counts.push(events.length)
      }
    }
    expect(new Set(counts).size).toBe(9)
  })

  test.each([
    ['text', Buffer.from('{"verdict":"pass"}\n')],
    ['gzipped text', gzipSync('hello\n'.repeat(100))],
    ['gzipped zeros', gzipSync(Buffer.alloc(1 << 20))],
    ['a trace with no header', gzipSync(plain.subarray(header.length))],
  ])('of %s is no trace', async (_, bytes) => {
    const path = file(bytes)
    await expect(openTrace(path)).rejects.toMatchObject({
      name: 'TraceError',
      message: `${path} is not a Turncoat trace`,
    })
  })

  test('of a newer format says so', async () => {
    const newer = Buffer.from(plain)
    newer[newer.indexOf('turncoat-trace') + 'turncoat-trace'.length + 1] = 99
    await expect(openTrace(file(gzipSync(newer)))).rejects.toThrow(/has trace format 99.*upgrade/)
  })

  test('whose result is not one gives its events, and no verdict', async () => {
    const path = writeTrace(newPath(), traffic(4), { result: { checks: 'none' } })
    const { rows, result, warning } = await readReport(path)
    expect([rows.length, result]).toEqual([4, undefined])
    expect(warning).toContain('its result has a bad "checks"')
  })

  // 8 GiB, were it ever unpacked: reading has to give up long before that.
  const zeros = Array(512).fill(gzipSync(Buffer.alloc(16 << 20)))

  test('that is a gzip bomb of zeros is given up at once', async () => {
    const report = await readReport(file(Buffer.concat([gzipSync(header), ...zeros])))
    expect(report.warning).toContain('is damaged after 0 events')
  })

  test('that is a gzip bomb of one record is refused by its length', async () => {
    const huge = Buffer.concat([header, Uint8Array.of(0xff, 0xff, 0xff, 0xff, 0x07)])
    const path = file(Buffer.concat([gzipSync(huge), ...zeros]))
    await expect(readReport(path)).rejects.toThrow('a record claims 2147483647 bytes')
  })
})

describe('a filter', () => {
  const events = [
    ['a', 1, { kind: 'send', channel: 'main', type: 'note', targets: ['b'], messageId: 'm' }],
    ['b', 2, { kind: 'deliver', channel: 'main', type: 'note', peer: 'a', messageId: 'm' }],
    [
      'attacker',
      3,
      { kind: 'attack', label: 'split', channel: 'side', type: 'vote', peer: 'liar' },
    ],
    ['liar', 4, { kind: 'crash' }],
  ]

  test.each([
    [{ node: ['b'] }, [0, 1]],
    [{ node: ['liar'] }, [2, 3]],
    [{ node: ['peer'], kind: ['crash', 'send'] }, [0, 3]],
    [{ type: ['vote'] }, [2]],
    [{ channel: ['main'], from: 2 }, [1]],
    [{ from: 2, to: 3 }, [1, 2]],
    [{ label: ['split'] }, [2]],
    [{ message: ['m'] }, [0, 1]],
  ])('%j passes %j', async (wanted, indices) => {
    const trace = await readAll(writeTrace(newPath(), events))
    const filter = new EventFilter(wanted, trace.header)
    expect(trace.events.filter((event) => filter.passes(event)).map(({ index }) => index)).toEqual(
      indices,
    )
    expect(filter.warnings()).toEqual([])
  })

  test('points out a misspelt word, and an empty span of time', async () => {
    const { header, events: read } = await readAll(writeTrace(newPath(), events))
    expect(() => new EventFilter({ node: ['lair'] }, header)).toThrow('did you mean "liar"')
    expect(() => new EventFilter({ from: 2, to: 1 }, header)).toThrow('no time lies')
    const filter = new EventFilter({ type: ['nite'] }, header)
    expect(read.filter((event) => filter.passes(event))).toEqual([])
    expect(filter.warnings()).toEqual(['no event has the type "nite"; did you mean "note"?'])
  })
})

test('an event in JSON keeps bytes, big numbers and control characters', () => {
  const data = { bytes: Buffer.of(1, 255), big: 2n ** 70n, text: '\u001b[2J\u009b\u202e\n' }
  const line = eventToJson({
    index: 0,
    timeMs: 0,
    node: 'a',
    kind: 'observe',
    data,
    value: -Infinity,
  })
  expect(line).toMatch(/^[ -~]+$/)
  expect(JSON.parse(line)).toMatchObject({
    data: { bytes: '0x01ff', big: '1180591620717411303424', text: data.text },
    value: '-Infinity',
  })
})
