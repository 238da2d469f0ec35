import type { EventKind } from '../codec/event.js'
import type { RunResult, TraceHeader } from '../trace/types.js'

// What the writer hands to the page. Both come from one build, so this is no stored format.

/** Why an event stands out. */
export const MARKS = ['forged', 'dropped', 'delayed', 'rerouted', 'defence', 'down'] as const
export type Mark = (typeof MARKS)[number]

/** One event, with its text cut short. */
export interface Row {
  readonly index: number
  readonly timeMs: number
  /** The node that it is drawn at. For what an attacker did, that is the corrupt node. */
  readonly lane: string
  readonly kind: EventKind
  /** The word beside it in the diagram. */
  readonly caption: string
  /** As `turncoat trace` prints it, after the index, time and kind. */
  readonly text: string
  readonly mark?: Mark
  /** What it shares with the events of the same message, frame or call. */
  readonly messageId?: string
  /** A message or frame starts here. */
  readonly leaves?: true
  /** A frame of identify or ping that nobody touched. */
  readonly routine?: true
  /** For a message that ends here: its sender, and how long it took if its send is known. */
  readonly from?: string
  readonly latencyMs?: number
  /** How many events just before it the page leaves out. */
  readonly skipped?: number
}

/** The whole run in equal slices of time. */
export interface Activity {
  readonly sliceMs: number
  readonly slices: readonly ({ readonly all: number } & Partial<Record<Mark, number>>)[]
}

/** Null where nothing was known yet. */
export type Line = readonly (number | null)[]

export interface ScoreSplits {
  readonly observer: string
  readonly peer: string
  readonly corrupt: boolean
  readonly score: Line
  readonly terms: readonly { readonly name: string; readonly line: Line }[]
}

/** What honest nodes thought of their peers over time. Every line has a value for each time. */
export interface Scoring {
  readonly timesMs: readonly number[]
  readonly thresholds: readonly { readonly name: string; readonly value: number }[]
  readonly honestMean: Line
  readonly honestLowest: Line
  readonly corruptMean: Line
  readonly corruptHighest: Line
  /** The part of honest nodes' mesh places that corrupt nodes hold, from 0 to 1. */
  readonly meshShare: Line
  readonly splits: readonly ScoreSplits[]
}

/** From send to delivery, between honest nodes. */
export interface Latency {
  readonly count: number
  readonly percentiles: readonly (readonly [percent: number, latencyMs: number])[]
}

/** The streams of one protocol id. */
export interface ProtocolTraffic {
  readonly id: string
  readonly streams: number
  readonly resets: number
  readonly frames: number
  readonly bytes: number
  /** How often an attacker forged, dropped or delayed a frame. */
  readonly touched: number
}

/** A `net.call`. The last three are absent if it was never answered. */
export interface Call {
  readonly index: number
  readonly timeMs: number
  readonly node: string
  readonly text: string
  readonly outcome?: string
  readonly failed?: boolean
  readonly durationMs?: number
}

export interface Traffic {
  readonly connections: number
  readonly protocols: readonly ProtocolTraffic[]
  readonly calls: readonly Call[]
}

export interface Report {
  readonly header: TraceHeader
  /** Absent if the trace is cut off. */
  readonly result?: RunResult
  readonly warning?: string
  readonly eventCount: number
  readonly markCounts: Readonly<Record<Mark, number>>
  /** `markCounts.dropped`, by who dropped it or why. */
  readonly drops: Readonly<Record<string, number>>
  readonly traffic: Traffic
  readonly rows: readonly Row[]
  readonly activity: Activity
  readonly scoring?: Scoring
  readonly latency?: Latency
  /** A sentence for each thing that the page leaves out. */
  readonly omissions: readonly string[]
}
