import { openTrace, skimTrace } from '../trace/reader.js'
import { SentPayloads } from '../trace/sent-payloads.js'
import type { TraceEvent } from '../trace/types.js'
import { ActivityCounter } from './activity.js'
import { LatencyCounter } from './latency.js'
import { keyOf, Marker } from './marker.js'
import type { Report } from './model.js'
import { ScoreCollector } from './scoring.js'
import { Selection } from './selection.js'
import { TrafficCounter } from './traffic.js'

const DROP_REASONS_MAX = 100

function dropReason({ kind, label = '' }: TraceEvent): string {
  return kind === 'drop' ? keyOf(label) : kind === 'fault' ? 'by a rule' : 'by the attacker'
}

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
  const drops = new Map<string, number>()
  const sent = new SentPayloads()
  const traffic = new TrafficCounter()
  let eventCount = 0
  for await (const event of trace.events()) {
    const reading = marker.read(event)
    eventCount++
    // One event can stand for many drops.
    const times = event.kind === 'drop' ? (event.value ?? 1) : 1
    if (reading.mark) markCounts[reading.mark] += times
    if (reading.mark === 'dropped') {
      const given = dropReason(event)
      const reason = drops.has(given) || drops.size < DROP_REASONS_MAX ? given : 'other'
      drops.set(reason, (drops.get(reason) ?? 0) + times)
    }
    traffic.add(event, reading.mark)
    if (event.kind !== 'sample') activity.add(event.timeMs, reading.mark)
    selection.add(sent.complete(event), reading)
    latency.add(event, reading)
    scores.add(event)
  }
  return {
    header,
    result,
    warning: trace.warning,
    eventCount,
    markCounts,
    drops: Object.fromEntries(drops),
    traffic: traffic.result(),
    rows: selection.rows,
    activity,
    scoring: scores.finish(),
    latency: latency.result(),
    omissions: [selection, traffic, latency, scores].flatMap((part) => part.omissions()),
  }
}
