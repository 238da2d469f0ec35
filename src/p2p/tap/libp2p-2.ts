import { pushable } from 'it-pushable'
import { asError } from '../../base/errors.js'
import type { FrameDirection } from '../libp2p-node.js'
import { quietly } from './components.js'
import type { AppConnection, Bytes, Libp2pAdapter, TapStream } from './components.js'
import type { TappedStream } from './tapped-stream.js'

type Source = AsyncIterable<Bytes> | Iterable<Bytes>
type Close = (options?: object) => Promise<void>

/** A stream of libp2p 2: the application reads `source`, and gives `sink` what it writes. */
interface Stream {
  readonly protocol: string
  readonly direction: FrameDirection
  readonly timeline: { readonly close?: number }
  readonly status: string
  source: AsyncIterable<Bytes>
  sink(source: Source): Promise<void>
  close: Close
  closeWrite: Close
  abort(error: Error): void
  onEnd?: (error?: Error) => void
}

type Handler = (data: { stream: Stream; connection: AppConnection }) => unknown

export interface Registrar2 {
  getHandler(protocol: string): { handler: Handler }
}

type Start = (controls: Parameters<TapStream>[2]) => TappedStream
type ListClass = new (bytes: Uint8Array) => Bytes

/** Chunks that may wait for the muxer before the application has to. */
const WRITES_AHEAD = 16

/** Not a generator, whose `return` would wait for a chunk that may never come. */
function watched(source: Source, see: (chunk: Uint8Array) => void): AsyncIterableIterator<Bytes> {
  const inner =
    Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]()
  const done = { done: true, value: undefined } as const
  return {
    [Symbol.asyncIterator]() {
      return this
    },
    async next() {
      const result = await inner.next()
      if (!result.done) see(result.value.subarray())
      return result
    },
    return: async () => (await inner.return?.()) ?? done,
    throw: async (error) => (await inner.throw?.(error)) ?? done,
  }
}

function watch(stream: Stream, tapped: TappedStream): void {
  const sink = stream.sink.bind(stream)
  stream.source = watched(stream.source, (chunk) => tapped.take('inbound', chunk))
  stream.sink = (source) => sink(watched(source, (chunk) => tapped.take('outbound', chunk)))
}

/** Puts a queue into each direction, which the tap fills. */
class Queues {
  readonly #stream: Stream
  readonly #sink: Stream['sink']
  readonly #inbox = pushable<Bytes>({ objectMode: true })
  readonly #outbox = pushable<Bytes>({ objectMode: true })
  #sinking: Promise<void> | undefined
  /** The application's own `Uint8ArrayList`, which its readers expect. */
  #List: ListClass | undefined

  constructor(stream: Stream) {
    this.#stream = stream
    this.#sink = stream.sink.bind(stream)
  }

  write(bytes: Bytes): void {
    this.#outbox.push(bytes)
    void this.#startSink()
  }

  deliver(bytes: Uint8Array): void {
    this.#inbox.push(this.#List ? new this.#List(bytes) : bytes)
  }

  end(direction: FrameDirection): void {
    if (direction === 'inbound') this.#inbox.end()
    else quietly(() => this.#endOutbox())
  }

  connect(tapped: TappedStream): void {
    const stream = this.#stream
    void this.#read(stream.source, tapped)
    stream.source = this.#inbox
    stream.sink = async (source) => {
      const sinking = this.#startSink()
      await Promise.race([this.#pump(source, tapped), sinking])
      await this.#afterLastFrame(tapped, () => this.#endOutbox())
    }
    for (const name of ['close', 'closeWrite'] as const) {
      const close = stream[name].bind(stream)
      stream[name] = (options) =>
        this.#afterLastFrame(tapped, async (waited) => {
          if (this.#sinking) await this.#endOutbox().catch(() => undefined)
          await close(waited ? undefined : options)
        })
    }
  }

  async #read(source: Stream['source'], tapped: TappedStream): Promise<void> {
    let failure: Error | undefined
    try {
      for await (const chunk of source) {
        if (!(chunk instanceof Uint8Array)) this.#List ??= chunk.constructor as ListClass
        if (!tapped.take('inbound', chunk.subarray())) this.#inbox.push(chunk)
      }
    } catch (error) {
      failure = asError(error)
    }
    tapped.end('inbound', () => {
      // A queue that ends in an error forgets what it holds.
      if (failure) void this.#inbox.onEmpty().then(() => this.#inbox.end(failure))
      else this.#inbox.end()
    })
  }

  async #pump(source: Source, tapped: TappedStream): Promise<void> {
    try {
      for await (const chunk of source) {
        if (tapped.lanes?.outbound.finished) return
        if (!tapped.take('outbound', chunk.subarray())) this.#outbox.push(chunk)
        if (this.#outbox.readableLength > WRITES_AHEAD) await this.#outbox.onEmpty()
      }
    } catch (error) {
      this.#stream.abort(asError(error))
      throw error
    }
  }

  /** The application does not wait for the attacker, or its timeout would reset the stream. */
  #afterLastFrame(tapped: TappedStream, act: (waited: boolean) => Promise<void>): Promise<void> {
    let acting: Promise<void> | undefined
    let returned = false
    tapped.end('outbound', () => {
      if (returned) quietly(() => act(true))
      else acting = act(false)
    })
    returned = true
    return acting ?? Promise.resolve()
  }

  #startSink(): Promise<void> {
    if (!this.#sinking) {
      this.#sinking = this.#sink(this.#outbox)
      this.#sinking.catch(() => undefined)
    }
    return this.#sinking
  }

  #endOutbox(): Promise<void> {
    this.#outbox.end()
    return this.#startSink()
  }
}

function tapInPlace(stream: Stream, start: Start): TappedStream {
  const queues = new Queues(stream)
  const tapped = start({
    outbound: (bytes) => queues.write(bytes),
    inbound: (bytes) => queues.deliver(bytes),
    end: (direction) => queues.end(direction),
    reset: () => stream.abort(new Error('the stream was reset')),
  })
  if (tapped.lanes) queues.connect(tapped)
  else watch(stream, tapped)
  const onEnd = stream.onEnd?.bind(stream)
  // The last chunks are still on their way to the tap when the stream says that it has ended.
  const closed = (reset: boolean): void => void setImmediate(() => tapped.closed(reset))
  stream.onEnd = (error) => {
    onEnd?.(error)
    closed(error !== undefined)
  }
  if (stream.timeline.close !== undefined) closed(stream.status !== 'closed')
  return tapped
}

export function tapLibp2p2(registrar: Registrar2, tap: TapStream): Libp2pAdapter {
  const untapped = new WeakMap<AppConnection, AppConnection['newStream']>()
  const tapOn = (connection: AppConnection, stream: Stream, attackers = false): TappedStream =>
    tapInPlace(stream, (controls) => tap(connection, stream, controls, attackers))

  const getHandler = registrar.getHandler.bind(registrar)
  registrar.getHandler = (protocol) => {
    const record = getHandler(protocol)
    const handler: Handler = (data) => {
      tapOn(data.connection, data.stream)
      return record.handler(data)
    }
    return { ...record, handler }
  }

  return {
    connected(connection) {
      const newStream = connection.newStream.bind(connection)
      untapped.set(connection, newStream)
      connection.newStream = async (protocols, options) => {
        const stream = (await newStream(protocols, options)) as Stream
        tapOn(connection, stream)
        return stream
      }
    },
    async open(connection, protocol) {
      const stream = await untapped.get(connection)?.(protocol)
      return tapOn(connection, stream as Stream, true)
    },
  }
}
