import type { FrameDirection } from '../libp2p-node.js'
import { quietly } from './components.js'
import type { AppConnection, Bytes, Libp2pAdapter, TapStream } from './components.js'
import type { TappedStream } from './tapped-stream.js'

/** A stream of libp2p 3. Its muxer calls the `on...` methods, and the application the others. */
interface Stream {
  readonly protocol: string
  readonly direction: FrameDirection
  readonly status: string
  readonly writeStatus: string
  readonly remoteWriteStatus: string
  readonly writableNeedsDrain: boolean
  readonly readBuffer: Bytes & { readonly byteLength: number; consume(bytes: number): void }
  send(data: Bytes): boolean
  close(options?: object): Promise<void>
  abort(error: Error): void
  onData(data: Bytes): void
  onRemoteCloseWrite(): void
  onRemoteReset(): void
  addEventListener(type: 'close', listener: (event: { error?: Error }) => void): void
}

type Next = (stream: Stream, connection: AppConnection) => void
type Middleware = (stream: Stream, connection: AppConnection, next: Next) => void

export interface Registrar3 {
  getMiddleware(protocol: string): Middleware[]
}

interface Muxed {
  readonly muxer: { createStream(options: object): Promise<Stream> }
}

/** Changes the stream in place, so that `connection.streams` holds no untapped copy. */
function tapInPlace(
  stream: Stream,
  start: (controls: Parameters<TapStream>[2]) => TappedStream,
  ready: () => void,
): TappedStream {
  const send = stream.send.bind(stream)
  const close = stream.close.bind(stream)
  const onData = stream.onData.bind(stream)
  const onRemoteCloseWrite = stream.onRemoteCloseWrite.bind(stream)
  const onRemoteReset = stream.onRemoteReset.bind(stream)
  const tapped = start({
    outbound: (bytes) => quietly(() => send(bytes)),
    inbound: onData,
    end: (direction) => quietly(direction === 'outbound' ? close : onRemoteCloseWrite),
    reset: () => stream.abort(new Error('the stream was reset')),
  })
  let closing = false

  stream.send = (data) => {
    if (stream.writeStatus !== 'writable') return send(data)
    if (closing) throw new Error('Cannot write to a stream that is closing')
    return tapped.take('outbound', data.subarray()) || send(data)
  }
  stream.onData = (data) => {
    if (!tapped.take('inbound', data.subarray())) onData(data)
  }
  if (tapped.lanes) {
    stream.close = (options) => {
      let closed: Promise<void> | undefined
      let returned = false
      closing = true
      tapped.end('outbound', () => {
        if (returned) quietly(close)
        else closed = close(options)
      })
      returned = true
      // The application does not wait for the attacker, or its timeout would reset the stream.
      return closed ?? Promise.resolve()
    }
    // yamux reports the end that a frame's flags announce before it hands over that frame's data.
    stream.onRemoteCloseWrite = () =>
      queueMicrotask(() => tapped.end('inbound', onRemoteCloseWrite))
    stream.onRemoteReset = () => queueMicrotask(() => tapped.end('inbound', onRemoteReset))
  }

  // The first bytes, and even the end, can arrive together with the protocol's negotiation.
  const early = stream.readBuffer.subarray()
  if (early.length > 0) {
    if (tapped.lanes) stream.readBuffer.consume(early.length)
    if (!tapped.take('inbound', early) && tapped.lanes) onData(early)
  }
  if (stream.status === 'open' || stream.status === 'closing') {
    stream.addEventListener('close', ({ error }) => tapped.closed(error !== undefined))
  } else tapped.closed(stream.status !== 'closed')
  // An application that got the stream now would take the frames that are held for its end.
  if (stream.remoteWriteStatus === 'closed') tapped.end('inbound', ready)
  else ready()
  return tapped
}

/** `registrar.use` would not do, since it replaces the application's own middleware. */
export function tapLibp2p3(registrar: Registrar3, tap: TapStream): Libp2pAdapter {
  const attackers = new WeakMap<Stream, (tapped: TappedStream) => void>()
  const middleware: Middleware = (stream, connection, next) => {
    const claim = attackers.get(stream)
    const tapped = tapInPlace(
      stream,
      (controls) => tap(connection, stream, controls, claim !== undefined),
      () => next(stream, connection),
    )
    claim?.(tapped)
  }
  const getMiddleware = registrar.getMiddleware.bind(registrar)
  registrar.getMiddleware = (protocol) => [middleware, ...getMiddleware(protocol)]

  return {
    async open(connection, protocol) {
      // `newStream` asks the muxer before it first waits, so this sees the attacker's stream alone.
      const { muxer } = connection as AppConnection & Muxed
      const createStream = muxer.createStream.bind(muxer)
      let opened: TappedStream | undefined
      muxer.createStream = async (options) => {
        const stream = await createStream(options)
        attackers.set(stream, (tapped) => (opened = tapped))
        return stream
      }
      const opening = connection.newStream(protocol)
      Reflect.deleteProperty(muxer, 'createStream')
      await opening
      return opened as TappedStream
    },
  }
}
