import { credentials, Metadata, status } from '@grpc/grpc-js'
import type { ClientDuplexStream, StatusObject } from '@grpc/grpc-js'
import { atMost } from '../../base/deadline.js'
import { toMs } from '../../base/duration.js'
import { errorText } from '../../base/errors.js'
import { Batcher } from '../../base/grpc/batcher.js'
import { CLIENT_OPTIONS, setToken } from '../../base/grpc/calls.js'
import { Heartbeat } from '../../base/grpc/heartbeat.js'
import { printable } from '../../base/text.js'
import { AttackerLinkError, RegistrationError } from '../../corrupt/errors.js'
import { AttackerLinkClient } from '../../corrupt/gen/turncoat/attacker.js'
import type { AttackerBatch, NodeBatch, Welcome } from '../../corrupt/gen/turncoat/attacker.js'
import { dictationToWire, observationFromWire, wireBytes } from '../../corrupt/link/link-wire.js'
import { LINK_TIMEOUT_MS, type Dictation } from '../../corrupt/link/link.js'
import { instanceName } from '../../engine/members.js'
import { DictationRefusedError } from '../errors.js'
import type { Connection, ConnectionListener, RemoteEndpoint } from './endpoint.js'

const GOODBYE_MS = 2000

class GrpcConnection implements Connection {
  networkId = ''
  readonly registered: Promise<void>
  readonly #node: string
  readonly #address: string
  readonly #listener: ConnectionListener
  readonly #client: AttackerLinkClient
  readonly #call: ClientDuplexStream<AttackerBatch, NodeBatch>
  readonly #batcher: Batcher<AttackerBatch>
  readonly #heartbeat: Heartbeat
  readonly #ended: Promise<unknown>
  #registering: { resolve(): void; reject(error: Error): void } | undefined
  #maxBatchBytes = 0
  #open = true

  constructor(
    node: string,
    { address, token }: RemoteEndpoint,
    timeoutMs: number,
    listener: ConnectionListener,
  ) {
    const metadata = new Metadata()
    if (token !== undefined) setToken(metadata, token)
    this.#node = node
    this.#address = address
    this.#listener = listener
    this.#client = new AttackerLinkClient(address, credentials.createInsecure(), {
      // The node bounds what it shows, by limits that are its own to set.
      'grpc.max_receive_message_length': -1,
      ...CLIENT_OPTIONS,
    })
    this.registered = new Promise((resolve, reject) => (this.#registering = { resolve, reject }))
    this.#call = this.#client.attack(metadata)
    this.#batcher = new Batcher<AttackerBatch>(
      () => ({ dictations: [], handled: 0, ping: false, goodbye: false }),
      (batch) => {
        if (this.#open) this.#call.write(batch)
      },
    )
    const ping = (): void => void (this.#batcher.reserve(0).ping = true)
    this.#heartbeat = new Heartbeat(timeoutMs, ping, (why) => this.#fail(why))
    this.#ended = new Promise((resolve) => this.#call.once('status', resolve))
    this.#call.on('data', (batch: NodeBatch) => this.#receive(batch))
    // Every error comes as a status too.
    this.#call.on('error', () => undefined)
    this.#call.on('status', ({ code, details }: StatusObject) => {
      this.#fail(code === status.OK ? 'the node stopped' : printable(details), code)
    })
  }

  dictate(id: number, dictation: Dictation): void {
    const bytes = wireBytes(dictation)
    if (bytes <= this.#maxBatchBytes) {
      this.#batcher.reserve(bytes).dictations.push(dictationToWire(id, dictation))
      return
    }
    // Sent, it would end the call instead of being refused.
    const detail = `it takes about ${bytes} bytes, and the connection carries ${this.#maxBatchBytes}`
    const error = new DictationRefusedError(this.#node, 'MessageTooLargeError', detail)
    queueMicrotask(() => this.#listener.settle(id, undefined, error))
  }

  handled(): void {
    if (this.#open) this.#batcher.reserve(0).handled++
  }

  setPaused(paused: boolean): void {
    this.#heartbeat.paused = paused
  }

  async close(): Promise<void> {
    if (!this.#open) return
    this.#batcher.reserve(0).goodbye = true
    this.#batcher.flush()
    this.#open = false
    this.#call.end()
    await atMost(this.#ended, GOODBYE_MS)
    this.#release()
  }

  #receive({ welcome, observations, accepted, replies }: NodeBatch): void {
    this.#heartbeat.heard()
    if (welcome) this.#welcome(welcome)
    if (!this.#open) return
    try {
      for (const seen of observations) this.#listener.observe(observationFromWire(seen))
    } catch (error) {
      this.#fail(errorText(error))
    }
    for (const id of accepted) this.#listener.settle(id, undefined)
    for (const { id, answer, refusal } of replies) {
      const error = refusal && new DictationRefusedError(this.#node, refusal.reason, refusal.detail)
      this.#listener.settle(id, refusal ? undefined : answer, error)
    }
  }

  #welcome({ node, networkId, maxBatchBytes }: Welcome): void {
    if (this.#node !== node && this.#node !== instanceName(node, 1)) {
      this.#fail(`the node there is ${printable(node)}`)
      return
    }
    this.networkId = networkId
    this.#maxBatchBytes = maxBatchBytes
    this.#registering?.resolve()
    this.#registering = undefined
  }

  #fail(problem: string, code?: status): void {
    if (!this.#open) return
    this.#open = false
    this.#release()
    if (!this.#registering) {
      this.#listener.lost(problem)
      return
    }
    const refused = code === status.ALREADY_EXISTS || code === status.UNAUTHENTICATED
    const text = `cannot register at ${this.#node} (${this.#address}): ${problem}`
    this.#registering.reject(refused ? new RegistrationError(text) : new AttackerLinkError(text))
  }

  #release(): void {
    this.#heartbeat.stop()
    this.#call.cancel()
    this.#client.close()
  }
}

export async function connectGrpc(
  node: string,
  endpoint: RemoteEndpoint,
  listener: ConnectionListener,
): Promise<Connection> {
  const timeoutMs = toMs(endpoint.timeout ?? LINK_TIMEOUT_MS)
  let connection: GrpcConnection
  try {
    connection = new GrpcConnection(node, endpoint, timeoutMs, listener)
  } catch (cause) {
    // The cause is left out of the text, as it may quote the token.
    const text = `cannot register at ${node}: its address or token is malformed`
    throw new AttackerLinkError(text, { cause })
  }
  await connection.registered
  return connection
}
