// Each step runs in a fresh process, so that the peak of its memory is its own.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { never, openTrace } from 'turncoat'
import { writeReport } from '../../dist/report/write-report.js'
import { pingPong } from '../ping-pong.js'
import { peakLiveMib } from './memory.js'
import { peakMib, secondsOf } from './tools.js'
import { drainPbft, tracedRun } from './traced-run.js'

const traceIn = (folder) => join(folder, 'trace.pb.gz')

const steps = {
  async write(deliveries, folder) {
    const checks = [never('drops', ({ kind }) => kind === 'drop')]
    const { metrics } = await tracedRun(pingPong(deliveries, checks), folder)
    assert.equal(metrics.delivered, deliveries)
  },
  async read(deliveries, folder) {
    let count = 0
    const trace = await openTrace(traceIn(folder))
    for await (const { kind } of trace.events()) if (kind === 'deliver') count++
    assert.equal(count, deliveries)
  },
  report: (_, folder) => writeReport(traceIn(folder), join(folder, 'report.html')),
  pbft: drainPbft,
}

/** A cold start would flatter the ratio, so the small size is first run once untimed. */
export async function step(name, small, measured) {
  await steps[name](...small)
  const work = () => steps[name](...measured)
  const seconds = await secondsOf(work)
  return { seconds, residentMib: peakMib(), liveMib: await peakLiveMib(work) }
}
