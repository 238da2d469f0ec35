import { status, type ServerDuplexStream } from '@grpc/grpc-js'
import { deferred, type Deferred } from '../../base/deadline.js'
import { hasToken } from '../../base/grpc/calls.js'
import { GrpcListener } from '../../base/grpc/listener.js'
import { RunnerService, type Order, type Report } from '../gen/turncoat/runner.js'
import { ControlChannelError } from '../real/errors.js'
import { controlToken } from '../real/roster.js'
import { RunnerEnd } from './runner-end.js'
import { MESSAGE_BYTES_MAX, NODE_HEADER, SILENCE_MS, type CallKind } from './wire.js'

export interface ControlServerInit {
  readonly linkSecret: string
  /** Default: a free port on 127.0.0.1. */
  readonly listen?: { readonly host: string; readonly port: number }
  /** Default: 60,000. */
  readonly silenceMs?: number
}

type AnyRunnerEnd = RunnerEnd<unknown, unknown>

/** The runner's gRPC server, which nodes and their supervisors dial. */
export class ControlServer {
  readonly #init: ControlServerInit
  readonly #listener = new GrpcListener({ 'grpc.max_receive_message_length': MESSAGE_BYTES_MAX })
  readonly #ends = new Set<AnyRunnerEnd>()
  /** By kind and name: calls that nobody has asked for yet, and askers with no call yet. */
  readonly #arrived = new Map<string, AnyRunnerEnd>()
  readonly #awaited = new Map<string, Deferred<AnyRunnerEnd>>()

  constructor(init: ControlServerInit) {
    this.#init = init
    this.#listener.grpc.addService(RunnerService, {
      link: this.#admit.bind(this, 'link'),
      supervise: this.#admit.bind(this, 'supervise'),
    })
  }

  /** `host:port` or `unix:path`, once it listens. */
  get address(): string {
    return this.#listener.address
  }

  /** With a `path` it listens on that Unix socket, for nodes in other network namespaces. */
  listen(path?: string): Promise<void> {
    const port = this.#init.listen ?? { host: '127.0.0.1', port: 0 }
    return this.#listener.listen(path === undefined ? port : { path }, (text, cause) => {
      return new ControlChannelError(`the runner cannot listen ${text}`, { cause })
    })
  }

  /** The next call of that kind in that node's name. It rejects only when the server closes. */
  accept<Command, Notice>(kind: CallKind, name: string): Promise<RunnerEnd<Command, Notice>> {
    const key = `${kind} ${name}`
    const arrived = this.#arrived.get(key)
    const waiting = deferred<AnyRunnerEnd>()
    this.#arrived.delete(key)
    if (arrived?.open) waiting.resolve(arrived)
    else if (this.#listener.listening) this.#awaited.set(key, waiting)
    else waiting.reject(new ControlChannelError('the run has ended'))
    return waiting.promise
  }

  async close(): Promise<void> {
    for (const waiting of this.#awaited.values()) {
      waiting.reject(new ControlChannelError('the run has ended'))
    }
    for (const end of this.#ends) end.close('the run has ended')
    await this.#listener.close()
  }

  #admit(kind: CallKind, call: ServerDuplexStream<Report, Order>): void {
    const name = String(call.metadata.get(NODE_HEADER)[0] ?? '')
    if (!hasToken(call.metadata, controlToken(this.#init.linkSecret, name))) {
      const details = "the token is not this node's for this run"
      call.emit('error', { code: status.UNAUTHENTICATED, details })
      return
    }
    const key = `${kind} ${name}`
    const end = new RunnerEnd<unknown, unknown>(call, this.#init.silenceMs ?? SILENCE_MS)
    this.#ends.add(end)
    void end.closed.then(() => this.#ends.delete(end))
    const waiting = this.#awaited.get(key)
    this.#awaited.delete(key)
    this.#arrived.get(key)?.close('a newer call took its place')
    if (waiting) waiting.resolve(end)
    else this.#arrived.set(key, end)
  }
}
