import type { Message } from '../codec/codec.js'
import type { AttackerPort, ServeOptions } from './attacker-port.js'
import { AttackerLinkError } from './errors.js'

export function serve<M extends Message>(
  port: AttackerPort<M>,
  { listen }: ServeOptions,
): Promise<{ address: string; stop(): Promise<void> }> {
  throw new AttackerLinkError(`${port.init.self} cannot serve ${listen ?? ''}: gRPC is not built`)
}
