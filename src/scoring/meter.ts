import type { TraceEvent } from '../trace/types.js'

/** A figure is undefined if there was nothing to measure, and is then left out of the metrics. */
export type Figures<Name extends string = string> = Record<Name, number | undefined>

/** Reads the events of honest nodes as they come. `atMs` counts from the engines' start. */
export interface Meter<Name extends string = string> {
  onEvent(event: TraceEvent, atMs: number): void
  figures(): Figures<Name>
}

export function ratio(part: number, whole: number): number | undefined {
  return whole === 0 ? undefined : part / whole
}
