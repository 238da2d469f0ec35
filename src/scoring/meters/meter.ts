import type { TraceEvent } from '../../trace/types.js'

/** A figure is undefined if there was nothing to measure, and is then left out of the metrics. */
export type Figures = Record<string, number | undefined>

/** Reads the events of a run as they come. `atMs` counts from the engines' start. */
export interface Meter {
  onEvent(event: TraceEvent, atMs: number): void
  /** Has every metric of this meter as a key, even before the first event. */
  figures(): Figures
}

export function ratio(part: number, whole: number): number | undefined {
  return whole === 0 ? undefined : part / whole
}

/** Figures of one group, under names such as `relays.bytesSent`. */
export function ofGroup(group: string, figures: Figures): Figures {
  return Object.fromEntries(
    Object.entries(figures).map(([key, value]) => [`${group}.${key}`, value]),
  )
}

export const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1)
