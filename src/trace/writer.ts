import { createHash, type Hash } from 'node:crypto'
import { decodeValue, encodeValue } from '../codec/cbor.js'
import type { NodeEvent } from '../codec/event.js'
import { FieldWriter } from '../codec/field-writer.js'
import { DATA_BYTES_MAX, PAYLOAD_BYTES_KEPT } from './format.js'
import { writeEvent, writeFooter, writeHeader } from './format.js'
import { GzipFile } from './gzip-file.js'
import { TraceError, type RunResult, type TraceEvent, type TraceHeader } from './types.js'

const CHUNK_BYTES = 256 * 1024
const EMPTY_DIGEST = createHash('sha256').digest('hex')

/** Text that encoding would not refuse. */
function isShortText(data: unknown): boolean {
  return typeof data === 'string' && data.length < CHUNK_BYTES && data.isWellFormed()
}

/** Numbers events, digests them and, given a path, streams them to a file. */
export class TraceWriter {
  #hash: Hash | undefined
  readonly #file: GzipFile | undefined
  readonly #chunk = new FieldWriter()
  readonly #digests: boolean
  #count = 0

  /** Without `digests` or a path, events are numbered and checked, but never encoded. */
  constructor(header: TraceHeader, path?: string, digests = true) {
    this.#digests = digests || path !== undefined
    if (path === undefined) return
    this.#file = new GzipFile(path)
    writeHeader(this.#chunk, JSON.stringify(header))
    this.#file.append(this.#chunk.take())
    this.#file.flush()
  }

  /** Adds an event, and returns it just as a reader of the file will see it. */
  add(node: string, timeMs: number, source: NodeEvent): TraceEvent {
    const plain = source.data === undefined || typeof source.data === 'string'
    const needless = source.data === undefined || (!this.#digests && isShortText(source.data))
    const data = needless ? undefined : encodeValue(source.data)
    if (data && data.length > DATA_BYTES_MAX) {
      throw new TraceError(`${node}: an event's data is over ${DATA_BYTES_MAX} bytes`)
    }
    const event: TraceEvent = {
      index: this.#count,
      timeMs: Math.max(0, Math.round(timeMs * 1000)) / 1000,
      node,
      kind: source.kind,
      label: source.label,
      channel: source.channel,
      type: source.type,
      messageId: source.messageId,
      peer: source.peer,
      targets: source.targets,
      payload: (source.payload?.length ?? 0) > PAYLOAD_BYTES_KEPT ? undefined : source.payload,
      value: source.value,
      data: plain || !data ? source.data : decodeValue(data),
    }
    this.#count++
    if (!this.#digests) return event
    writeEvent(this.#chunk, event, data)
    if (this.#chunk.length >= CHUNK_BYTES) this.#endChunk()
    return event
  }

  /** Puts every event so far into the file. */
  flush(): void {
    this.#endChunk()
    this.#file?.flush()
  }

  /** The SHA-256 of the event records so far. */
  digest(): string {
    this.#endChunk()
    return this.#hash?.copy().digest('hex') ?? EMPTY_DIGEST
  }

  close(result: RunResult): void {
    if (!this.#file) return
    this.#endChunk()
    writeFooter(this.#chunk, JSON.stringify(result))
    this.#file.append(this.#chunk.take())
    this.#file.close()
  }

  #endChunk(): void {
    if (this.#chunk.length === 0) return
    const bytes = this.#chunk.take()
    ;(this.#hash ??= createHash('sha256')).update(bytes)
    this.#file?.append(bytes)
  }
}
