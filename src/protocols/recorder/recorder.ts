import { clients, ConfigError, defineScenario, startTestnet } from '../../index.js'
import type {
  Check,
  Client,
  Message,
  NodeSettings,
  Protocol,
  Rule,
  RunOptions,
} from '../../index.js'
import type { ApplicationOptions, ReconfigPoint } from './application-state.js'
import { Progress } from './progress.js'
import { Recording } from './recording.js'

/** What a recorder asks of a protocol that it makes. `createPbft` takes it as it is. */
export interface RecordedOptions extends ApplicationOptions {
  readonly batchSize: number
}

/** Shorthand for a recorder. */
export interface Spec<M extends Message = Message> {
  /** A protocol with one role, or a function that makes one. Its engines must `acknowledge`. */
  readonly protocol: Protocol<M> | ((options: RecordedOptions) => Protocol<M>)
  readonly nodeCount: number
  readonly clientCount: number
  readonly requestsPerClient: number
  /** Default: 1. */
  readonly batchSize?: number
  /** The nodes that no client talks to. Default: none. */
  readonly clientsIgnore?: readonly string[]
  /** Changes the recorder once it is made. */
  readonly tweak?: (recorder: Recorder<M>) => void
}

// MirBFT's figures, so that its faults bite as hard here: a jitter of 1000 is ten trips.
const NODE_DEFAULTS = { tickInterval: 500, linkLatency: 100, linkJitter: 0, storageLatency: 100 }
const CLIENT_DEFAULTS = { maxInFlight: 100, latency: 15, retry: 1500 }

/**
 * The whole configuration of a simulated run. Change it at will, then record it, as often as you like.
 *
 * @example
 * ```ts
 * import { pbft, Recorder } from 'turncoat/protocols'
 *
 * const spec = { protocol: pbft, nodeCount: 4, clientCount: 1, requestsPerClient: 10 }
 * await using recording = await new Recorder(spec).recording()
 * await recording.drainClients(5000)
 * ```
 */
export class Recorder<M extends Message = Message> {
  /** One entry for each node. Nodes are named after the protocol's role: `replica-0` and up. */
  nodes: NodeSettings[]
  clients: Client[]
  batchSize: number
  /** A client whose first change is to be added is not served until then. */
  reconfigPoints: ReconfigPoint[] = []
  faults: Rule<M['type']>[] = []
  checks: Check[] = []
  seed = 1
  readonly #protocol: Spec<M>['protocol']

  constructor(spec: Spec<M>) {
    const { nodeCount, clientCount, requestsPerClient: total, clientsIgnore: ignoreNodes } = spec
    for (const [name, value] of Object.entries({ nodeCount, clientCount })) {
      if (Number.isSafeInteger(value) && value >= 1) continue
      throw new ConfigError(`a spec's ${name} must be a whole number from 1 up, not ${value}`)
    }
    this.#protocol = spec.protocol
    this.nodes = Array.from({ length: nodeCount }, () => ({ ...NODE_DEFAULTS }))
    this.clients = clients(clientCount, { ...CLIENT_DEFAULTS, total, ignoreNodes })
    this.batchSize = spec.batchSize ?? 1
    spec.tweak?.(this)
  }

  /** Starts a run, which then moves only when it is told to. `out` keeps its trace. */
  async recording(options: Pick<RunOptions, 'out' | 'onEvent'> = {}): Promise<Recording> {
    const protocol = this.#makeProtocol()
    const [role, ...otherRoles] = Object.keys(protocol.roles)
    if (role === undefined || otherRoles.length > 0) {
      throw new ConfigError(`a recorder needs one role; for "${protocol.name}", write a scenario`)
    }
    const { nodes, clients, faults, checks, seed } = this
    const scenario = defineScenario<M>({
      name: `${protocol.name}-recording`,
      nodes: { [role]: { count: nodes.length, settings: (position) => nodes[position] ?? {} } },
      protocol,
      clients,
      faults,
      checks,
    })
    const names = nodes.map((_, position) => `${role}-${position}`)
    const progress = new Progress(names, clients)
    const onEvent: RunOptions['onEvent'] = (event) => {
      progress.onEvent(event)
      options.onEvent?.(event)
    }
    const testnet = await startTestnet(scenario, { ...options, runtime: 'sim', seed, onEvent })
    return new Recording(testnet, progress)
  }

  #makeProtocol(): Protocol<M> {
    const { batchSize, reconfigPoints } = this
    if (typeof this.#protocol !== 'function') {
      if (batchSize === 1 && reconfigPoints.length === 0) return this.#protocol
      throw new ConfigError('batchSize and reconfigPoints need the protocol given as a function')
    }
    const names = this.clients.map(({ name }) => name)
    const changed = reconfigPoints.map(({ change }) =>
      'addClient' in change ? change.addClient : change.removeClient,
    )
    for (const name of [...changed, ...reconfigPoints.map(({ client }) => client)]) {
      if (names.includes(name)) continue
      throw new ConfigError(`a reconfiguration point names "${name}", which is no client`)
    }
    const joinsLater = (name: string): boolean =>
      'addClient' in (reconfigPoints[changed.indexOf(name)]?.change ?? {})
    const served = names.filter((name) => !joinsLater(name))
    return this.#protocol({ batchSize, reconfigPoints, clients: served })
  }
}
