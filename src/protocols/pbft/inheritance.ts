import { digestOf } from '../recorder/application-state.js'
import type { Batch, Certificate, ViewChange } from './messages.js'

/** What a view takes over from the views before it. */
export interface Inheritance {
  /** The last sequence number that they may have used. The primary goes on from there. */
  readonly last: number
  readonly batches: ReadonlyMap<number, Batch>
}

export const NOTHING: Inheritance = { last: 0, batches: new Map() }

/** The last sequence number that any of the view changes speaks of. */
export function lastSequence(viewChanges: readonly ViewChange[]): number {
  return viewChanges
    .flatMap(({ checkpoint, prepared }) => [checkpoint, ...prepared])
    .reduce((last, { sequence }) => Math.max(last, sequence), 0)
}

/**
 * Beyond the newest stable checkpoint, each sequence number gets the batch that was prepared in
 * the highest view, or an empty one. Every replica works this out from the same view changes.
 */
export function inherit(viewChanges: readonly ViewChange[]): Inheritance {
  const newest = new Map<number, Certificate>()
  for (const certificate of viewChanges.flatMap(({ prepared }) => prepared)) {
    const { sequence, view } = certificate
    if (view > (newest.get(sequence)?.view ?? -1)) newest.set(sequence, certificate)
  }
  const stable = Math.max(...viewChanges.map(({ checkpoint }) => checkpoint.sequence))
  const last = lastSequence(viewChanges)
  const batches = new Map<number, Batch>()
  for (let sequence = stable + 1; sequence <= last; sequence++) {
    const requests = newest.get(sequence)?.requests ?? []
    batches.set(sequence, { digest: digestOf(requests), requests })
  }
  return { last, batches }
}
