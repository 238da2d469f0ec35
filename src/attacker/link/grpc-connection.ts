import { credentials, Metadata, status } from '@grpc/grpc-js'
import type { ClientDuplexStream, StatusObject } from '@grpc/grpc-js'
import { formatMs, toMs } from '../../base/duration.js'
import { errorText } from '../../base/errors.js'
import { printable } from '../../base/text.js'
import { AttackerLinkError, RegistrationError } from '../../corrupt/errors.js'
import { AttackerLinkClient } from '../../corrupt/gen/turncoat/attacker.js'
import type { AttackerBatch, NodeBatch, Welcome } from '../../corrupt/gen/turncoat/attacker.js'
import { Batcher } from '../../corrupt/link/batcher.js'
import { dictationToWire, observationFromWire, wireBytes } from '../../corrupt/link/link-wire.js'
import { LINK_TIMEOUT_MS, type Dictation } from '../../corrupt/link/link.js'
import { instanceName } from '../../engine/members.js'
import { DictationRefusedError } from '../errors.js'
import type { Connection, ConnectionListener, RemoteEndpoint } from './connection.js'

/**
 * Silence is counted in beats, not read from a clock, so that an attacker whose own process was
 * held up does not blame the node. gRPC's keepalive would not do: it cannot be told of a pause.
 */
const BEATS_PER_TIMEOUT = 6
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
  readonly #heart: NodeJS.Timeout
  readonly #ended: Promise<unknown>
  #registering: { resolve(): void; reject(error: Error): void } | undefined
  #maxBatchBytes = 0
  #silentBeats = 0
  #paused = false
  #open = true

  constructor(
    node: string,
    { address, token }: RemoteEndpoint,
    timeoutMs: number,
    listener: ConnectionListener,
  ) {
    const metadata = new Metadata()
    if (token !== undefined) metadata.set('authorization', `Bearer ${token}`)
    this.#node = node
    this.#address = address
    this.#listener = listener
    this.#client = new AttackerLinkClient(address, credentials.createInsecure(), {
      // The node bounds what it shows, by limits that are its own to set.
      'grpc.max_receive_message_length': -1,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      'grpc.enable_retries': 0,
      'grpc.enable_channelz': 0,
      'grpc.service_config_disable_resolution': 1,
    })
    this.registered = new Promise((resolve, reject) => (this.#registering = { resolve, reject }))
    this.#call = this.#client.attack(metadata)
    this.#batcher = new Batcher<AttackerBatch>(
      () => ({ dictations: [], handled: 0, ping: false, goodbye: false }),
      (batch) => {
        if (this.#open) this.#call.write(batch)
      },
    )
    this.#heart = setInterval(() => this.#beat(timeoutMs), timeoutMs / BEATS_PER_TIMEOUT)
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
    const detail = `it takes about ${bytes} bytes, and the link carries ${this.#maxBatchBytes}`
    const error = new DictationRefusedError(this.#node, 'MessageTooLargeError', detail)
    queueMicrotask(() => this.#listener.settle(id, undefined, error))
  }

  handled(): void {
    if (this.#open) this.#batcher.reserve(0).handled++
  }

  setPaused(paused: boolean): void {
    this.#paused = paused
    this.#silentBeats = 0
  }

  async close(): Promise<void> {
    if (!this.#open) return
    this.#batcher.reserve(0).goodbye = true
    this.#batcher.flush()
    this.#open = false
    this.#call.end()
    const timer = setTimeout(() => this.#call.cancel(), GOODBYE_MS)
    await this.#ended
    clearTimeout(timer)
    this.#release()
  }

  #receive({ welcome, observations, accepted, replies }: NodeBatch): void {
    this.#silentBeats = 0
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

  #beat(timeoutMs: number): void {
    if (this.#paused || !this.#open) return
    if (++this.#silentBeats > BEATS_PER_TIMEOUT) this.#fail(`no answer in ${formatMs(timeoutMs)}`)
    else this.#batcher.reserve(0).ping = true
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
    clearInterval(this.#heart)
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
