import { errorText } from '../../base/errors.js'
import type { Corruptible } from '../../corrupt/link/attacker-port.js'
import type { Answer } from '../../corrupt/link/link.js'
import { DictationRefusedError } from '../errors.js'
import type { AttackerEndpoint, Connection, ConnectionListener } from './endpoint.js'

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

/** Like a gRPC connection, it is ordered and never calls one side from inside the other. */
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
