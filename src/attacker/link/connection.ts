import type { Duration } from '../../base/duration.js'
import { errorText } from '../../base/errors.js'
import type { Corruptible } from '../../corrupt/corrupt-conduit-factory.js'
import type { Answer, Dictation, Observation } from '../../corrupt/link/link.js'
import { DictationRefusedError } from '../errors.js'

/** Where an attacker finds a corrupt node: in its own process, or at a gRPC address. */
export type AttackerEndpoint = { readonly direct: Corruptible } | RemoteEndpoint

/** A corrupt node's gRPC server. */
export interface RemoteEndpoint {
  /** Its `serverAddress`, as `host:port`. */
  readonly address: string
  /** The token that it was told to `serve` with, if any. */
  readonly token?: string
  /** How long the node may take to confirm registration, or stay silent. Default: 30s. */
  readonly timeout?: Duration
}

/** What a connection tells its owner. */
export interface ConnectionListener {
  observe(observation: Observation): void
  /** Called once for each dictation, with an error if the node refused it. */
  settle(id: number, answer: Answer, error?: DictationRefusedError): void
  lost(problem: string): void
}

/** An attacker's link to one corrupt node, at which it is registered. */
export interface Connection {
  readonly networkId: string
  dictate(id: number, dictation: Dictation): void
  /** The attacker is done with the oldest observation. */
  handled(): void
  /** While a node is paused on purpose, dictations wait, and its silence is no sign of loss. */
  setPaused(paused: boolean): void
  close(): Promise<void>
}

/** Resolves once the node has confirmed the registration. */
export async function connect(
  node: string,
  endpoint: AttackerEndpoint,
  listener: ConnectionListener,
): Promise<Connection> {
  if ('direct' in endpoint) return connectDirect(node, endpoint.direct, listener)
  // Loaded only here, so that a simulation never pays for gRPC.
  const { connectGrpc } = await import('./grpc-connection.js')
  return connectGrpc(node, endpoint, listener)
}

const NOW = Promise.resolve()

/** Like the gRPC link, it is ordered and never calls one side from inside the other. */
function connectDirect(
  node: string,
  target: Corruptible,
  listener: ConnectionListener,
): Connection {
  const registration = target.registerAttacker({
    observe: (observation) => listener.observe(observation),
    closed: () => listener.lost('the node stopped'),
  })
  let held: (() => void)[] | undefined
  return {
    networkId: registration.networkId,
    dictate(id, dictation) {
      const settle = (answer: Answer): void => listener.settle(id, answer)
      const refuse = (error: unknown): void => {
        const reason = error instanceof Error ? error.name : 'Error'
        listener.settle(id, undefined, new DictationRefusedError(node, reason, errorText(error)))
      }
      const execute = (): void => void registration.execute(dictation).then(settle, refuse)
      if (held) held.push(execute)
      else void NOW.then(execute)
    },
    setPaused(paused) {
      if (!paused) for (const execute of held ?? []) void NOW.then(execute)
      held = paused ? (held ?? []) : undefined
    },
    handled: () => registration.handled(1),
    close: () => NOW.then(() => registration.leave()),
  }
}
