import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { encodeValue, runScenario, startTestnet } from 'turncoat'
import { expect, test } from 'vitest'
import { readReport } from '../../../src/report/read-report.js'
import { SendTimes } from '../../../src/report/send-times.js'
import { writeReport } from '../../../src/report/write-report.js'
import { useScratch } from '../../support/scratch.js'
import { traffic, writeTrace } from '../../support/traces.js'

const { newPath } = useScratch()
const MISHAPS = 'test/fixtures/mishaps.ts'
const reportOf = (events, options) => readReport(writeTrace(newPath(), events, options))

test('a run and a testnet write report.html if they are given a folder', async () => {
  const [first, second] = [newPath('out'), newPath('out')]
  await runScenario(MISHAPS, { out: first })
  await (await startTestnet(MISHAPS, { out: second })).stop()
  for (const out of [first, second]) expect(existsSync(join(out, 'report.html'))).toBe(true)
  await expect(writeReport(join(first, 'trace.pb.gz'), first)).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringContaining(first),
  })
})

test('a mark follows its message to the delivery, and no other', async () => {
  const { rows } = await readReport((await runScenario(MISHAPS, { out: newPath('out') })).trace)
  const marked = rows
    .filter(({ mark }) => mark)
    .map(({ mark, kind, lane }) => `${mark} ${kind} ${lane}`)
  expect(marked.sort()).toEqual([
    'delayed deliver peer-2',
    'delayed fault peer-2',
    'dropped fault peer-1',
    'forged attack peer-0',
    'forged deliver peer-2',
    'forged send peer-0',
    'rerouted attack peer-0',
    'rerouted deliver peer-1',
    'rerouted send peer-0',
  ])
  const delayed = rows.find(({ mark, kind }) => mark === 'delayed' && kind === 'deliver')
  expect(delayed.latencyMs).toBeGreaterThan(50)
})

test('a forgery is known after its node has signed it, once for each of its targets', async () => {
  const vote = (signature) =>
    Uint8Array.of(1, ...encodeValue({ n: 1, signer: signature, signature }))
  const send = (messageId, to) => [
    'liar',
    1,
    { kind: 'send', messageId, targets: [to], payload: vote('real') },
  ]
  const { rows } = await reportOf([
    [
      'attacker',
      0,
      { kind: 'attack', peer: 'liar', data: 'forge', targets: ['a', 'b'], payload: vote('') },
    ],
    send('1', 'a'),
    send('2', 'a'),
    send('3', 'b'),
    send('4', 'b'),
  ])
  expect(rows.map(({ mark }) => mark)).toEqual(['forged', 'forged', undefined, 'forged', undefined])
})

test('recent sends are remembered, old ones make room, and none gets the time of another', () => {
  const times = new SendTimes()
  const idOf = (n) => `replica-${n % 4}/0/${n >> 2}`
  for (let n = 0; n < 600_000; n++) times.set(idOf(n), n)
  const known = (from, count) =>
    Array.from({ length: count }, (_, n) => from + n).filter((n) => {
      const timeMs = times.get(idOf(n))
      return timeMs !== undefined && (timeMs === n || expect.fail(`${idOf(n)} got ${timeMs}`))
    }).length
  expect(known(590_000, 10_000)).toBe(10_000)
  expect(known(500_000, 10_000)).toBeGreaterThan(9990)
  expect(known(0, 10_000)).toBeLessThan(5000)
  expect(known(600_000, 10_000)).toBe(0)
})

test('of a long trace it keeps the ends, the breach and the marks, and counts the rest', async () => {
  const odd = {
    9000: { kind: 'drop', label: 'duplicate' },
    12_000: { kind: 'observe', label: 'x' },
  }
  const checks = [{ name: 'agreement', held: false, expected: true, events: [12_000] }]
  const report = await reportOf(traffic(20_000, odd), { result: { checks } })
  const kept = new Set(report.rows.map(({ index }) => index))
  expect([0, 9000, 11_900, 12_000, 19_999].filter((index) => !kept.has(index))).toEqual([])
  expect(kept.size).toBeLessThan(7000)
  expect(report.rows.find(({ index }) => index === 9000).skipped).toBe(5000)
  expect(report.omissions[0]).toContain(
    `${(20_000 - kept.size).toLocaleString('en-US')} events are left out`,
  )
  expect(report.activity.slices.reduce((sum, { all }) => sum + all, 0)).toBe(20_000)
})

test('latency is between honest nodes, whichever of send and delivery comes first', async () => {
  const pair = (from, n) => [
    [from, 0, { kind: 'send', messageId: `${from}/${n}` }],
    ['b', n, { kind: 'deliver', messageId: `${from}/${n}`, peer: from }],
  ]
  const honest = Array.from({ length: 100 }, (_, n) =>
    n % 2 ? pair('a', n + 1) : pair('a', n + 1).reverse(),
  )
  const { latency, omissions } = await reportOf([
    ...honest.flat(),
    ...pair('liar', 5000),
    pair('a', 999)[1],
  ])
  expect(latency.count).toBe(100)
  expect(Object.fromEntries(latency.percentiles)).toMatchObject({ 0: 1, 50: 50, 99: 99, 100: 100 })
  expect(omissions).toEqual(['Latency leaves out 1 deliveries whose send was not found.'])
})

test('scores are what honest nodes give, in a bounded number of points', async () => {
  const sample = (node, second, label, data) => [
    node,
    second * 1000,
    { kind: 'sample', label, data },
  ]
  const events = Array.from({ length: 1000 }, (_, second) => [
    sample('a', second, 'scores', { b: 2, liar: -second }),
    sample('b', second, 'scores', { a: 4, liar: -3 * second }),
    sample('liar', second, 'scores', { a: -99 }),
    sample('a', second, 'mesh', { main: ['b', 'liar'] }),
    sample('b', second, 'mesh', { main: ['a'], side: ['a'] }),
  ])
  const { timesMs, splits, thresholds, ...lines } = (await reportOf(events.flat())).scoring
  expect([timesMs[0], timesMs.at(-1), splits, thresholds]).toEqual([0, 999_000, [], []])
  expect(timesMs.length).toBeLessThanOrEqual(400)
  expect(
    Object.fromEntries(Object.entries(lines).map(([name, line]) => [name, line.at(-1)])),
  ).toEqual({
    honestMean: 3,
    honestLowest: 2,
    corruptMean: -1998,
    corruptHighest: -999,
    meshShare: 0.25,
  })
})

test('samples of any shape do no harm', async () => {
  const labels = ['score-params', 'scores', 'mesh', 'score-stats']
  const shapes = [null, 7, 'text', [1], { liar: null }, { liar: { stats: 1 } }]
  for (const data of shapes) {
    const report = await reportOf(labels.map((label) => ['a', 0, { kind: 'sample', label, data }]))
    expect(report.scoring.corruptMean).toEqual([null])
  }
})
