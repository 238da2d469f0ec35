// Apart from the rest, so that the command line can list them without loading a search.

export const STRATEGIES = ['auto', 'seeds', 'twins', 'byzzfuzz'] as const
/** A way of choosing a search's plans. */
export type StrategyName = (typeof STRATEGIES)[number]

export const SEARCH_RUNTIMES = ['sim', 'sim-gossip', 'local', 'process'] as const
/** Where a search runs. */
export type SearchRuntime = (typeof SEARCH_RUNTIMES)[number]

export function isSimulated(runtime: SearchRuntime): boolean {
  return runtime === 'sim' || runtime === 'sim-gossip'
}

// prettier-ignore
export const FAULT_KINDS = [
  'loss', 'delay', 'partition', 'crash', 'power-cut', 'pause', 'clock', 'duplicate', 'torn-write',
] as const
/** A kind of benign fault that a search can draw. */
export type FaultKind = (typeof FAULT_KINDS)[number]
