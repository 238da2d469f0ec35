import { clientRequest, ConfigError, type ClientRequest } from '../../index.js'
import type { ApplicationOptions } from '../recorder/application-state.js'

/** Options of `createPbft`. */
export interface PbftOptions extends ApplicationOptions {
  /** The most requests in one batch. Default: 1. */
  readonly batchSize?: number
  /** How many batches the primary proposes beyond the last that it executed. Default: 10. */
  readonly batchesInFlight?: number
  /** How many batches lie between two checkpoints. Default: 20. */
  readonly checkpointInterval?: number
  /** How many ticks work may wait before the primary is suspected. Default: 8. */
  readonly suspectTicks?: number
  /** Stands in for a client's signature. Default: the request equals `clientRequest(...)`. */
  readonly isAuthentic?: (request: ClientRequest) => boolean
  /** Default: the replicas take turns, in the order of the member table. */
  readonly primaryOf?: (view: number) => string
}

const COUNTS = { batchSize: 1, batchesInFlight: 10, checkpointInterval: 20, suspectTicks: 8 }

export type Settings = PbftOptions &
  Required<Pick<PbftOptions, keyof typeof COUNTS | 'isAuthentic'>> & {
    /** How far beyond its stable checkpoint a replica takes part. */
    readonly window: number
  }

export function isClientRequest({ client, number, data }: ClientRequest): boolean {
  return Buffer.compare(data, clientRequest(client, number).data) === 0
}

export function resolveOptions(options: PbftOptions): Settings {
  const counts = { ...COUNTS }
  for (const name of Object.keys(COUNTS) as (keyof typeof COUNTS)[]) {
    const value = options[name] ?? COUNTS[name]
    if (!Number.isSafeInteger(value) || value < 1) {
      throw new ConfigError(`PBFT's ${name} must be a whole number from 1 up, not ${value}`)
    }
    counts[name] = value
  }
  const { isAuthentic = isClientRequest } = options
  const window = 4 * counts.checkpointInterval
  // On Node 20 a spread here would give each run's settings a hidden class of their own.
  return Object.assign({}, options, counts, { isAuthentic, window })
}
