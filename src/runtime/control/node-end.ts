import { credentials, Metadata, status } from '@grpc/grpc-js'
import type { ClientDuplexStream, StatusObject } from '@grpc/grpc-js'
import { deferred } from '../../base/deadline.js'
import { errorText } from '../../base/errors.js'
import { Batcher } from '../../base/grpc/batcher.js'
import { CLIENT_OPTIONS, setToken } from '../../base/grpc/calls.js'
import { Heartbeat } from '../../base/grpc/heartbeat.js'
import { decodeValue, encodeValue } from '../../codec/cbor.js'
import type { NodeEvent } from '../../codec/event.js'
import { FieldWriter } from '../../codec/field-writer.js'
import { DATA_BYTES_MAX, PAYLOAD_BYTES_KEPT, writeEvent } from '../../trace/format.js'
import { TraceError } from '../../trace/types.js'
import { RunnerClient, type Answer, type Order, type Report } from '../gen/turncoat/runner.js'
import { MESSAGE_BYTES_MAX, NODE_HEADER, SILENCE_MS, type CallKind } from './wire.js'

export interface NodeEndInit<Command> {
  readonly kind: CallKind
  readonly name: string
  readonly runner: { readonly address: string; readonly token: string }
  /** Commands start in order. What this returns or throws is the answer. */
  readonly obey: (command: Command) => unknown
  /** Called when the runner has let the call in. */
  readonly onReached?: () => void
  /** Also how long the runner may take to appear. Default: 60,000. */
  readonly silenceMs?: number
}

/** About what an event takes beside its payload and data. */
const EVENT_BYTES = 64
/** A report costs far more than an event does, so a busy node sends only one in this time. */
const BATCH_MS = 5
const UNSENT_BYTES_MAX = 256 * 1024 * 1024
const NO_BYTES = new Uint8Array()

/** A node's or a supervisor's end of its call to the runner. */
export class NodeEnd<Command, Notice> {
  /** Resolves, with why, when the runner has hung up, refused, vanished or fallen silent. */
  readonly closed: Promise<string>
  readonly #init: NodeEndInit<Command>
  readonly #client: RunnerClient
  readonly #call: ClientDuplexStream<Report, Order>
  readonly #heartbeat: Heartbeat
  readonly #closing = deferred<string>()
  readonly #events = new FieldWriter()
  readonly #batcher = new Batcher<Pick<Report, 'notices' | 'answers'>>(
    () => ({ notices: [], answers: [] }),
    (batch) => this.#send(batch),
    BATCH_MS,
  )
  #eventCount = 0
  #firstEvent = 0
  #unsentBytes = 0
  #open = true

  constructor(init: NodeEndInit<Command>) {
    const { kind, name, runner, silenceMs = SILENCE_MS } = init
    // In a container, the runner may start after its nodes.
    const metadata = new Metadata({ waitForReady: true })
    metadata.set(NODE_HEADER, name)
    setToken(metadata, runner.token)
    this.closed = this.#closing.promise
    this.#init = init
    this.#client = new RunnerClient(runner.address, credentials.createInsecure(), {
      'grpc.max_receive_message_length': MESSAGE_BYTES_MAX,
      'grpc.initial_reconnect_backoff_ms': 200,
      'grpc.max_reconnect_backoff_ms': 1000,
      'grpc.dns_min_time_between_resolutions_ms': 500,
      ...CLIENT_OPTIONS,
    })
    this.#call = this.#client[kind](metadata)
    this.#heartbeat = new Heartbeat(silenceMs, this.flush, (why) => this.close(why))
    this.#call.once('data', () => init.onReached?.())
    this.#call.on('data', (order: Order) => void this.#obey(order))
    // Every error comes as a status too.
    this.#call.on('error', () => undefined)
    this.#call.on('status', ({ code, details }: StatusObject) => {
      this.close(code === status.OK ? 'it hung up' : details)
    })
  }

  emit(timeMs: number, event: NodeEvent): void {
    const data = event.data === undefined ? undefined : encodeValue(event.data)
    if (data && data.length > DATA_BYTES_MAX) {
      throw new TraceError(`${this.#init.name}: an event's data is over ${DATA_BYTES_MAX} bytes`)
    }
    const payload = (event.payload?.length ?? 0) > PAYLOAD_BYTES_KEPT ? undefined : event.payload
    this.#batcher.reserve(EVENT_BYTES + (payload?.length ?? 0) + (data?.length ?? 0))
    const index = this.#eventCount++
    const placed = { ...event, payload, index, node: '', timeMs: Math.max(0, timeMs) }
    writeEvent(this.#events, placed, data)
  }

  notify(notice: Notice): void {
    this.#batcher.reserve(0).notices.push(encodeValue(notice))
    this.flush()
  }

  /** Sends a report now. One that is empty is a sign of life. */
  readonly flush = (): void => {
    this.#batcher.reserve(0)
    this.#batcher.flush()
  }

  close(why: string): void {
    if (!this.#open) return
    this.#open = false
    this.#heartbeat.stop()
    this.#call.cancel()
    this.#client.close()
    this.#closing.resolve(why)
  }

  #send(batch: Pick<Report, 'notices' | 'answers'>): void {
    const report = { ...batch, firstEvent: this.#firstEvent, events: this.#events.takeCopy() }
    const bytes = report.notices.reduce((sum, { length }) => sum + length, report.events.length)
    this.#firstEvent = this.#eventCount
    if (this.#unsentBytes > UNSENT_BYTES_MAX) this.close('it does not read what is sent to it')
    if (!this.#open) return
    this.#unsentBytes += bytes
    this.#call.write(report, () => (this.#unsentBytes -= bytes))
  }

  async #obey({ id, command }: Order): Promise<void> {
    this.#heartbeat.heard()
    // A sign of life is returned at once, as the runner may be less patient than this end.
    const answer = id === 0 ? undefined : await this.#answer(id, command)
    if (answer) this.#batcher.reserve(0).answers.push(answer)
    this.flush()
  }

  async #answer(id: number, command: Uint8Array): Promise<Answer> {
    try {
      return { id, value: encodeValue(await this.#init.obey(decodeValue(command) as Command)) }
    } catch (error) {
      return { id, value: NO_BYTES, error: errorText(error) }
    }
  }
}
