import { timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type AddressInfo, type Socket } from 'node:net'
import { Server, ServerCredentials, status, type ServerDuplexStream } from '@grpc/grpc-js'
import { deferred, type Deferred } from '../../base/deadline.js'
import { errorText } from '../../base/errors.js'
import { sha256 } from '../../base/hash.js'
import { RunnerService, type Order, type Report } from '../gen/turncoat/runner.js'
import { RunnerLinkError } from '../real/errors.js'
import { linkToken } from '../real/roster.js'
import { Downlink } from './downlink.js'
import { SILENCE_MS } from './heartbeat.js'
import { MESSAGE_BYTES_MAX, NODE_HEADER, type CallKind } from './wire.js'

export interface LinkServerInit {
  readonly linkSecret: string
  /** Default: a free port on 127.0.0.1. */
  readonly listen?: { readonly host: string; readonly port: number }
  /** Default: 60,000. */
  readonly silenceMs?: number
}

type AnyDownlink = Downlink<unknown, unknown>

/** The runner's gRPC server, which nodes and their supervisors dial. */
export class LinkServer {
  readonly #init: LinkServerInit
  readonly #grpc = new Server({
    'grpc.max_receive_message_length': MESSAGE_BYTES_MAX,
    'grpc.enable_channelz': 0,
  })
  // With the sockets in our own hands, stopping never waits for a node that is paused or dead.
  readonly #sockets = new Set<Socket>()
  readonly #listener = createServer({ noDelay: true })
  readonly #links = new Set<AnyDownlink>()
  /** By kind and name: calls that nobody has asked for yet, and askers with no call yet. */
  readonly #arrived = new Map<string, AnyDownlink>()
  readonly #awaited = new Map<string, Deferred<AnyDownlink>>()

  constructor(init: LinkServerInit) {
    this.#init = init
    this.#grpc.addService(RunnerService, {
      link: this.#admit.bind(this, 'link'),
      supervise: this.#admit.bind(this, 'supervise'),
    })
    const injector = this.#grpc.createConnectionInjector(ServerCredentials.createInsecure())
    this.#listener.on('connection', (socket) => {
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)))
      injector.injectConnection(socket)
    })
  }

  /** `host:port`, once it listens. */
  get address(): string {
    const { address, family, port } = this.#listener.address() as AddressInfo
    return `${family === 'IPv6' ? `[${address}]` : address}:${port}`
  }

  async listen(): Promise<void> {
    const { host, port } = this.#init.listen ?? { host: '127.0.0.1', port: 0 }
    try {
      await once(this.#listener.listen({ host, port }), 'listening')
    } catch (cause) {
      const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
      const why = inUse ? 'the port is in use' : errorText(cause)
      throw new RunnerLinkError(`the runner cannot listen on ${host}:${port}: ${why}`, { cause })
    }
  }

  /** The next call of that kind in that node's name. It rejects only when the server closes. */
  accept<Command, Notice>(kind: CallKind, name: string): Promise<Downlink<Command, Notice>> {
    const key = `${kind} ${name}`
    const arrived = this.#arrived.get(key)
    const waiting = deferred<AnyDownlink>()
    this.#arrived.delete(key)
    if (arrived?.open) waiting.resolve(arrived)
    else if (this.#listener.listening) this.#awaited.set(key, waiting)
    else waiting.reject(new RunnerLinkError('the run has ended'))
    return waiting.promise
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#listener.close(resolve))
    for (const waiting of this.#awaited.values()) {
      waiting.reject(new RunnerLinkError('the run has ended'))
    }
    for (const link of this.#links) link.close('the run has ended')
    this.#grpc.forceShutdown()
    for (const socket of this.#sockets) socket.destroy()
    await closed
  }

  #admit(kind: CallKind, call: ServerDuplexStream<Report, Order>): void {
    const name = String(call.metadata.get(NODE_HEADER)[0] ?? '')
    const [given = ''] = call.metadata.get('authorization')
    const token = linkToken(this.#init.linkSecret, name)
    if (!timingSafeEqual(sha256(given), sha256('Bearer ', token))) {
      const details = "the token is not this node's for this run"
      call.emit('error', { code: status.UNAUTHENTICATED, details })
      return
    }
    const key = `${kind} ${name}`
    const link = new Downlink<unknown, unknown>(call, this.#init.silenceMs ?? SILENCE_MS)
    this.#links.add(link)
    void link.closed.then(() => this.#links.delete(link))
    const waiting = this.#awaited.get(key)
    this.#awaited.delete(key)
    this.#arrived.get(key)?.close('a newer call took its place')
    if (waiting) waiting.resolve(link)
    else this.#arrived.set(key, link)
  }
}
