import type { TraceEvent } from '../../index.js'

/** What the engines and the attacker put into the trace, by kind. */
export interface Observations {
  executed: { height: number; resultId: string }
  approved: ChunkName
  /** The chunk's data did not lead to the claimed state. */
  disproved: ChunkName
  /** Nobody sent the chunk's data, and the verifier has stopped asking. */
  'gave-up': ChunkName
  'approval-counted': ChunkName & { verifier: string }
  sealed: { height: number; resultId: string; executors: string[]; approvers: string[][] }
  forged: { height: number; originalId: string; resultId: string }
  saw: { direction: 'egress' | 'ingress'; type: string }
}

export interface ChunkName {
  resultId: string
  chunk: number
}

export type Observe = <K extends keyof Observations>(kind: K, data: Observations[K]) => void

/** The data of an event, if it is an observation of that kind. */
export function read<K extends keyof Observations>(
  event: TraceEvent,
  kind: K,
): Observations[K] | undefined {
  return event.kind === 'observe' && event.label === kind
    ? (event.data as Observations[K])
    : undefined
}
