import { once } from 'node:events'
import { createServer, type AddressInfo, type Socket } from 'node:net'
import { Server, ServerCredentials, type ServerOptions } from '@grpc/grpc-js'
import { atMost } from '../deadline.js'
import { errorText } from '../errors.js'

/** A gRPC server that owns its sockets, so that closing never waits for a paused or dead client. */
export class GrpcListener {
  readonly grpc: Server
  readonly #tcp = createServer({ noDelay: true })
  readonly #sockets = new Set<Socket>()

  constructor(options: ServerOptions, connectionsMax = Infinity) {
    this.grpc = new Server({ ...options, 'grpc.enable_channelz': 0 })
    const injector = this.grpc.createConnectionInjector(ServerCredentials.createInsecure())
    this.#tcp.maxConnections = connectionsMax
    this.#tcp.on('connection', (socket) => {
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)))
      injector.injectConnection(socket)
    })
  }

  get listening(): boolean {
    return this.#tcp.listening
  }

  /** `host:port`, once it listens. */
  get address(): string {
    const { address, family, port } = this.#tcp.address() as AddressInfo
    return `${family === 'IPv6' ? `[${address}]` : address}:${port}`
  }

  /** `failure` makes the error to reject with, from words such as `on 127.0.0.1:80: <why>`. */
  async listen(
    { host, port }: { readonly host: string; readonly port: number },
    failure: (where: string, cause: unknown) => Error,
  ): Promise<void> {
    try {
      await once(this.#tcp.listen({ host, port }), 'listening')
    } catch (cause) {
      this.grpc.forceShutdown()
      const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
      throw failure(`on ${host}:${port}: ${inUse ? 'the port is in use' : errorText(cause)}`, cause)
    }
  }

  /** Clients have `graceMs` to hear how their calls ended, and hang up. */
  async close(graceMs = 0): Promise<void> {
    const closed = new Promise((resolve) => this.#tcp.close(resolve))
    if (graceMs > 0) await atMost(closed, graceMs)
    this.grpc.forceShutdown()
    for (const socket of this.#sockets) socket.destroy()
    await closed
  }
}
