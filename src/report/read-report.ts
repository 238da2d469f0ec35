import { openTrace, skimTrace } from '../trace/reader.js'
import { ActivityCounter } from './activity.js'
import { LatencyCounter } from './latency.js'
import { Marker } from './marker.js'
import type { Report } from './model.js'
import { ScoreCollector } from './scoring.js'
import { Selection } from './selection.js'

/** Boils a trace of any length down to what the page shows, in bounded memory. */
export async function readReport(tracePath: string): Promise<Report> {
  const trace = await openTrace(tracePath)
  const { header } = trace
  // Which events to keep depends on the result, which comes last in the file.
  const { count, result } = await skimTrace(tracePath)
  const named = (corrupt: boolean): Set<string> =>
    new Set(header.nodes.filter((node) => node.corrupt === corrupt).map(({ name }) => name))
  const [honest, corrupt] = [named(false), named(true)]
  const marker = new Marker(corrupt)
  const selection = new Selection(count, result?.checks ?? [])
  const activity = new ActivityCounter()
  const latency = new LatencyCounter(honest)
  const scores = new ScoreCollector(honest, corrupt)
  const markCounts = { forged: 0, dropped: 0, delayed: 0, rerouted: 0, defence: 0, down: 0 }
  let eventCount = 0
  for await (const event of trace.events()) {
    const reading = marker.read(event)
    eventCount++
    if (reading.mark) markCounts[reading.mark]++
    if (event.kind !== 'sample') activity.add(event.timeMs, reading.mark)
    selection.add(event, reading)
    latency.add(event, reading)
    scores.add(event)
  }
  return {
    header,
    result,
    warning: trace.warning,
    eventCount,
    markCounts,
    rows: selection.rows,
    activity,
    scoring: scores.finish(),
    latency: latency.result(),
    omissions: [selection, latency, scores].flatMap((part) => part.omissions()),
  }
}
