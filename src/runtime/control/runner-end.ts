import type { ServerDuplexStream } from '@grpc/grpc-js'
import { deferred, type Deferred } from '../../base/deadline.js'
import { errorText } from '../../base/errors.js'
import { Heartbeat } from '../../base/grpc/heartbeat.js'
import { decodeValue, encodeValue } from '../../codec/cbor.js'
import { Reader } from '../../codec/protobuf.js'
import { readEvent } from '../../trace/format.js'
import type { TraceEvent } from '../../trace/types.js'
import type { Answer, Order, Report } from '../gen/turncoat/runner.js'
import { ControlChannelError } from '../real/errors.js'

export interface RunnerEndListener<Notice> {
  event?(event: TraceEvent): void
  notice(notice: Notice): void
}

/** The runner's end of one call: commands go down, and answers, events and notices come up. */
export class RunnerEnd<Command, Notice> {
  /** Resolves, with why, once nothing more will come. Open commands are then never answered. */
  readonly closed: Promise<string>
  readonly #call: ServerDuplexStream<Report, Order>
  readonly #heartbeat: Heartbeat
  readonly #pending = new Map<number, Deferred<unknown>>()
  readonly #closing = deferred<string>()
  #open = true
  #lastId = 0
  #eventCount = 0
  /** Nothing but signs of life comes before the first command. */
  listener: RunnerEndListener<Notice> | undefined

  constructor(call: ServerDuplexStream<Report, Order>, silenceMs: number) {
    this.closed = this.#closing.promise
    this.#call = call
    const beat = (): void => void call.write({ id: 0, command: new Uint8Array() })
    this.#heartbeat = new Heartbeat(silenceMs, beat, (why) => this.close(why))
    call.on('data', (report: Report) => {
      try {
        if (this.#open) this.#read(report)
      } catch (error) {
        this.close(errorText(error))
      }
    })
    call.on('end', () => this.close('it hung up'))
    call.on('cancelled', () => this.close('the connection broke'))
    call.on('error', (error) => this.close(errorText(error)))
    beat()
  }

  get open(): boolean {
    return this.#open
  }

  set paused(paused: boolean) {
    this.#heartbeat.paused = paused
  }

  /** Rejects if the other end refuses the command. */
  async request(command: Command): Promise<unknown> {
    const order = { id: ++this.#lastId, command: encodeValue(command) }
    const answer = deferred<unknown>()
    if (this.#open) {
      this.#pending.set(order.id, answer)
      this.#call.write(order)
    }
    return answer.promise
  }

  close(why: string): void {
    if (!this.#open) return
    this.#open = false
    this.#heartbeat.stop()
    this.#pending.clear()
    this.#call.end()
    this.#closing.resolve(why)
  }

  #read({ firstEvent, events, notices, answers }: Report): void {
    this.#heartbeat.heard()
    // A verdict from a trace with holes would be worth nothing.
    if (firstEvent !== this.#eventCount) {
      throw new ControlChannelError(
        `event ${firstEvent} came in place of event ${this.#eventCount}`,
      )
    }
    for (const records = Reader.create(events); records.pos < records.len;) {
      const record = Reader.create(records.bytes())
      record.uint32()
      const event = readEvent(Reader.create(record.bytes()), this.#eventCount++)
      this.listener?.event?.(event)
    }
    for (const notice of notices) this.listener?.notice(decodeValue(notice) as Notice)
    for (const answer of answers) this.#settle(answer)
  }

  #settle({ id, value, error }: Answer): void {
    const waiting = this.#pending.get(id)
    this.#pending.delete(id)
    try {
      if (error === undefined) waiting?.resolve(decodeValue(value))
      else waiting?.reject(new ControlChannelError(error))
    } catch (cause) {
      waiting?.reject(cause as Error)
    }
  }
}
