import { AttackerLinkError } from '../corrupt/errors.js'
import type { Connection, ConnectionListener, RemoteEndpoint } from './connection.js'

export function connectGrpc(
  node: string,
  { address }: RemoteEndpoint,
  _listener: ConnectionListener,
): Promise<Connection> {
  throw new AttackerLinkError(`cannot reach ${node} at ${address}: gRPC is not built`)
}
