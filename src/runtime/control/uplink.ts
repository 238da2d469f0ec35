import { credentials, Metadata, status } from '@grpc/grpc-js'
import type { ClientDuplexStream, StatusObject } from '@grpc/grpc-js'
import { deferred } from '../../base/deadline.js'
import { errorText } from '../../base/errors.js'
import { decodeValue, encodeValue } from '../../codec/cbor.js'
import type { NodeEvent } from '../../codec/event.js'
import { FieldWriter } from '../../codec/field-writer.js'
import { DATA_BYTES_MAX, PAYLOAD_BYTES_KEPT, writeEvent } from '../../trace/format.js'
import { TraceError } from '../../trace/types.js'
import { RunnerClient, type Answer, type Order, type Report } from '../gen/turncoat/runner.js'
import { Heart, SILENCE_MS } from './heartbeat.js'
import { MESSAGE_BYTES_MAX, NODE_HEADER, type CallKind } from './wire.js'

export interface UplinkInit<Command> {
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

const BATCH_BYTES = 256 * 1024
/** A report costs far more than an event does, so a busy node sends only one in this time. */
const BATCH_MS = 5
const UNSENT_BYTES_MAX = 256 * 1024 * 1024
const NO_BYTES = new Uint8Array()

/** A node's or a supervisor's end of its call to the runner. */
export class Uplink<Command, Notice> {
  /** Resolves, with why, when the runner has hung up, refused, vanished or fallen silent. */
  readonly closed: Promise<string>
  readonly #init: UplinkInit<Command>
  readonly #client: RunnerClient
  readonly #call: ClientDuplexStream<Report, Order>
  readonly #heart: Heart
  readonly #closing = deferred<string>()
  readonly #events = new FieldWriter()
  #notices: Uint8Array[] = []
  #answers: Answer[] = []
  #eventCount = 0
  #firstEvent = 0
  #unsentBytes = 0
  #flushedMs = 0
  #scheduled = false
  #open = true

  constructor(init: UplinkInit<Command>) {
    const { kind, name, runner, silenceMs = SILENCE_MS } = init
    // In a container, the runner may start after its nodes.
    const metadata = new Metadata({ waitForReady: true })
    metadata.set(NODE_HEADER, name)
    metadata.set('authorization', `Bearer ${runner.token}`)
    this.closed = this.#closing.promise
    this.#init = init
    this.#client = new RunnerClient(runner.address, credentials.createInsecure(), {
      'grpc.max_receive_message_length': MESSAGE_BYTES_MAX,
      'grpc.initial_reconnect_backoff_ms': 200,
      'grpc.max_reconnect_backoff_ms': 1000,
      'grpc.dns_min_time_between_resolutions_ms': 500,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      'grpc.enable_retries': 0,
      'grpc.enable_channelz': 0,
      'grpc.service_config_disable_resolution': 1,
    })
    this.#call = this.#client[kind](metadata)
    this.#heart = new Heart(silenceMs, this.flush, (why) => this.close(why))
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
    const index = this.#eventCount++
    const placed = { ...event, payload, index, node: '', timeMs: Math.max(0, timeMs) }
    writeEvent(this.#events, placed, data)
    if (this.#events.length >= BATCH_BYTES) this.flush()
    else this.#flushSoon()
  }

  notify(notice: Notice): void {
    this.#notices.push(encodeValue(notice))
    this.flush()
  }

  readonly flush = (): void => {
    const events = this.#events.takeCopy()
    const notices = this.#notices
    const report = { firstEvent: this.#firstEvent, events, notices, answers: this.#answers }
    const bytes = notices.reduce((sum, { length }) => sum + length, events.length)
    this.#notices = []
    this.#answers = []
    this.#firstEvent = this.#eventCount
    this.#flushedMs = performance.now()
    if (this.#unsentBytes > UNSENT_BYTES_MAX) this.close('it does not read what is sent to it')
    if (!this.#open) return
    this.#unsentBytes += bytes
    this.#call.write(report, () => (this.#unsentBytes -= bytes))
  }

  close(why: string): void {
    if (!this.#open) return
    this.#open = false
    this.#heart.stop()
    this.#call.cancel()
    this.#client.close()
    this.#closing.resolve(why)
  }

  #flushSoon(): void {
    if (this.#scheduled) return
    this.#scheduled = true
    const send = (): void => {
      this.#scheduled = false
      if (this.#events.length > 0) this.flush()
    }
    if (performance.now() - this.#flushedMs >= BATCH_MS) setImmediate(send)
    else setTimeout(send, BATCH_MS)
  }

  async #obey({ id, command }: Order): Promise<void> {
    this.#heart.heard()
    // A sign of life is returned at once, as the runner may be less patient than this end.
    const answer = id === 0 ? undefined : await this.#answer(id, command)
    if (answer) this.#answers.push(answer)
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
