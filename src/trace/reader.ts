import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream'
import { constants, createGunzip } from 'node:zlib'
import { errorText } from '../base/errors.js'
import { Reader } from '../codec/protobuf.js'
import { EVENT, FOOTER, HEADER, RECORD_BYTES_MAX, TRACE_MAGIC, TRACE_VERSION } from './format.js'
import { readEvent, readFooter, readHeader } from './format.js'
import { headerSchema, parseResult } from './schemas.js'
import { TraceError, type RunResult, type TraceEvent, type TraceHeader } from './types.js'

/** A trace file that has been opened. */
export interface Trace {
  readonly header: TraceHeader
  /** @internal The version of its format. */
  readonly version: number
  /** Streams the events from the file. It can be called again, to start over. */
  events(): AsyncGenerator<TraceEvent>
  /** Known once the events have been read to the end, unless the file is cut off. */
  readonly result: RunResult | undefined
  /** Once the events have been read to the end: why some may be missing, if they may. */
  readonly warning: string | undefined
}

const VARINT_BYTES_MAX = 5

/** The whole records at the start of `bytes`, and then how many bytes the next one needs. */
function* splitRecords(bytes: Buffer, path: string): Generator<Buffer, [Buffer, number]> {
  const reader = Reader.create(bytes)
  for (;;) {
    const rest = bytes.subarray(reader.pos)
    if (rest.length < VARINT_BYTES_MAX && rest.every((byte) => byte > 127)) return [rest, 1]
    const start = reader.pos
    const length = reader.uint32()
    if (length > RECORD_BYTES_MAX) {
      throw new TraceError(
        `${path}: a record claims ${length} bytes; the limit is ${RECORD_BYTES_MAX}`,
      )
    }
    if (reader.pos + length > bytes.length) return [rest, reader.pos - start + length]
    yield bytes.subarray(reader.pos, (reader.pos += length))
  }
}

/** The file's records, in batches, as awaiting each of a million would be slow. */
async function* readRecords(path: string): AsyncGenerator<Buffer[]> {
  // Z_SYNC_FLUSH makes zlib hand over what it has of a file that ends too soon.
  const gunzip = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 256 * 1024 })
  const chunks = pipeline(createReadStream(path), gunzip, () => undefined)
  let waiting: Buffer[] = []
  let waitingBytes = 0
  let neededBytes = 1
  for await (const chunk of chunks as AsyncIterable<Buffer>) {
    waiting.push(chunk)
    waitingBytes += chunk.length
    if (waitingBytes < neededBytes) continue
    const records: Buffer[] = []
    const split = splitRecords(Buffer.concat(waiting), path)
    let next = split.next()
    for (; !next.done; next = split.next()) records.push(next.value)
    waiting = [next.value[0]]
    waitingBytes = next.value[0].length
    neededBytes = next.value[1]
    if (records.length > 0) yield records
  }
}

function openRecord(record: Buffer): [key: number, content: Reader] {
  const reader = Reader.create(record)
  return [reader.uint32(), Reader.create(reader.bytes())]
}

async function readTraceHeader(path: string): Promise<Pick<Trace, 'header' | 'version'>> {
  for await (const [record] of readRecords(path)) {
    const [key, content] = openRecord(record as Buffer)
    if (key !== HEADER) break
    const { magic, version, json } = readHeader(content)
    if (magic !== TRACE_MAGIC) break
    if (version > TRACE_VERSION) {
      throw new TraceError(
        `${path} has trace format ${version}, but this Turncoat reads up to ${TRACE_VERSION}; upgrade it`,
      )
    }
    return { header: headerSchema.parse(JSON.parse(json)), version }
  }
  throw new RangeError('it has no header')
}

/** How many events an opened trace has, and its result. Quick, as it decodes no event. */
export async function skimTrace(path: string): Promise<{ count: number; result?: RunResult }> {
  let count = 0
  try {
    for await (const records of readRecords(path)) {
      for (const record of records) {
        if (record[0] === EVENT) count++
        if (record[0] === FOOTER)
          return { count, result: parseResult(readFooter(openRecord(record)[1])) }
        if (record.length === 0) return { count }
      }
    }
  } catch (error) {
    // Reading the events finds the same damage, and says what it is.
    if (error instanceof TraceError) throw error
  }
  return { count }
}

/**
 * Opens a trace file. One that is cut off or damaged is readable up to that point.
 *
 * @example
 * ```ts
 * import { openTrace } from 'turncoat'
 *
 * const trace = await openTrace('results/trace.pb.gz')
 * for await (const { kind, node, data } of trace.events()) {
 *   if (kind === 'observe') console.log(node, data)
 * }
 * ```
 */
export async function openTrace(path: string): Promise<Trace> {
  const { header, version } = await readTraceHeader(path).catch((cause: unknown) => {
    if (cause instanceof TraceError) throw cause
    if (cause instanceof Error && 'syscall' in cause) {
      throw new TraceError(`cannot read the trace ${path}: ${cause.message}`, { cause })
    }
    throw new TraceError(`${path} is not a Turncoat trace`, { cause })
  })

  const trace = {
    header,
    version,
    result: undefined as RunResult | undefined,
    warning: undefined as string | undefined,
    async *events(): AsyncGenerator<TraceEvent> {
      let count = 0
      try {
        for await (const records of readRecords(path)) {
          for (const record of records) {
            const [key, content] = openRecord(record)
            if (key === FOOTER) {
              trace.result = parseResult(readFooter(content))
              return
            }
            if (key !== EVENT) continue
            yield readEvent(content, count)
            count++
          }
        }
        trace.warning = `${path} is cut off after ${count} events`
      } catch (error) {
        if (error instanceof TraceError) throw error
        trace.warning = `${path} is damaged after ${count} events: ${errorText(error)}`
      }
    },
  }
  return trace
}
