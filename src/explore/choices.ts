// Apart from the rest, so that the command line can list them without loading a search.

export const STRATEGIES = ['seeds', 'twins', 'byzzfuzz'] as const
export type StrategyName = (typeof STRATEGIES)[number]

export const SEARCH_RUNTIMES = ['sim', 'sim-gossip'] as const
export type SearchRuntime = (typeof SEARCH_RUNTIMES)[number]

export const FAULT_KINDS = ['loss', 'delay', 'partition', 'crash', 'duplicate'] as const
export type FaultKind = (typeof FAULT_KINDS)[number]
