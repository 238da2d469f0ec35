import { once } from 'node:events'
import { createServer, type AddressInfo, type Socket } from 'node:net'
import { Server, ServerCredentials, type ServerOptions } from '@grpc/grpc-js'
import { atMost } from '../deadline.js'
import { errorText } from '../errors.js'

/** A TCP port, or the path of a Unix socket, which reaches into other network namespaces. */
export type ListenAddress =
  { readonly host: string; readonly port: number } | { readonly path: string }

/** A gRPC server that owns its sockets, so that closing never waits for a paused or dead client. */
export class GrpcListener {
  readonly grpc: Server
  readonly #server = createServer({ noDelay: true })
  readonly #sockets = new Set<Socket>()

  constructor(options: ServerOptions, connectionsMax = Infinity) {
    this.grpc = new Server({ ...options, 'grpc.enable_channelz': 0 })
    const injector = this.grpc.createConnectionInjector(ServerCredentials.createInsecure())
    this.#server.maxConnections = connectionsMax
    this.#server.on('connection', (socket) => {
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)))
      injector.injectConnection(socket)
    })
  }

  get listening(): boolean {
    return this.#server.listening
  }

  /** `host:port` or `unix:path`, once it listens. */
  get address(): string {
    const bound = this.#server.address() as AddressInfo | string
    if (typeof bound === 'string') return `unix:${bound}`
    const { address, family, port } = bound
    return `${family === 'IPv6' ? `[${address}]` : address}:${port}`
  }

  /** `failure` makes the error to reject with, from words such as `on 127.0.0.1:80: <why>`. */
  async listen(
    where: ListenAddress,
    failure: (where: string, cause: unknown) => Error,
  ): Promise<void> {
    try {
      await once(this.#server.listen({ ...where }), 'listening')
    } catch (cause) {
      this.grpc.forceShutdown()
      const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
      const at = 'path' in where ? where.path : `${where.host}:${where.port}`
      throw failure(`on ${at}: ${inUse ? 'the port is in use' : errorText(cause)}`, cause)
    }
  }

  /** Clients have `graceMs` to hear how their calls ended, and hang up. */
  async close(graceMs = 0): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve))
    if (graceMs > 0) await atMost(closed, graceMs)
    this.grpc.forceShutdown()
    for (const socket of this.#sockets) socket.destroy()
    await closed
  }
}
