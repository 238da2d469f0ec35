import { asError } from '../../base/errors.js'
import type { EventSink } from '../../codec/event.js'
import { DialError } from '../errors.js'
import type { AppComponents, AppConnection, Libp2pAdapter, TapStream } from './components.js'
import { frameSummaries } from './frame-summary.js'
import { tapLibp2p2, type Registrar2 } from './libp2p-2.js'
import { tapLibp2p3, type Registrar3 } from './libp2p-3.js'
import { frameFormats, type FrameFormat, type StreamProtocols } from './protocols.js'
import { TappedStream } from './tapped-stream.js'
import type { StreamControls, StreamFacts, StreamInterceptor } from './tapped-stream.js'
import type { TapContext } from './tapped-stream.js'

export interface StreamTapInit {
  readonly emit: EventSink
  /** The instance that has a peer id. Twins share one, so the address comes too, or else ''. */
  readonly nameOf: (peerId: string, remoteAddr: string) => string | undefined
  readonly protocols?: StreamProtocols
  /** Only a corrupt node's tap can change bytes. */
  readonly corrupt: boolean
  /** Whether connections, streams and frames go into the trace. Default: true. */
  readonly traced?: boolean
  /** Told when the scenario's framing or decoder is at fault. */
  readonly onError: (error: Error) => void
}

/** The one place where a node's streams can be read and changed, above encryption and the muxer. */
export class StreamTap {
  /** Each sees a frame in turn. An honest node has no such list. */
  readonly interceptors: StreamInterceptor[] | undefined
  /** The peers whose connections are ended as soon as they open. */
  readonly refused = new Set<string>()
  readonly #init: StreamTapInit
  readonly #context: TapContext
  readonly #formatOf: (protocol: string) => FrameFormat
  readonly #streams = new Map<number, TappedStream>()
  #libp2p: { components: AppComponents; adapter: Libp2pAdapter } | undefined
  #lastId = 0
  #stopped = false

  constructor(init: StreamTapInit) {
    const emit: EventSink = (event) => {
      if (!this.#stopped) init.emit(event)
    }
    const onError = (error: unknown): void => {
      if (!this.#stopped) init.onError(asError(error))
    }
    const summarize = frameSummaries((peerId) => this.nameOf(peerId))
    this.#init = init
    this.#formatOf = frameFormats(init.protocols)
    this.interceptors = init.corrupt ? [] : undefined
    this.#context = {
      emit,
      onError,
      interceptors: this.interceptors,
      log: init.traced === false ? undefined : { emit, onError, summarize },
      forget: ({ id }) => this.#streams.delete(id),
    }
  }

  /** The application's libp2p, once `install` has been called. */
  get components(): AppComponents | undefined {
    return this.#libp2p?.components
  }

  /** Taps a libp2p 2 or 3 that has not started, given the components that its factories get. */
  install(given: object): void {
    const components = given as AppComponents
    const { registrar, events } = components
    const tap: TapStream = (connection, { protocol, direction }, controls, attackers) =>
      this.add({ peer: this.#peerOf(connection), protocol, direction, attackers }, controls)
    const adapter =
      'getMiddleware' in registrar
        ? tapLibp2p3(registrar as Registrar3, tap)
        : tapLibp2p2(registrar as Registrar2, tap)
    this.#libp2p = { components, adapter }
    // A listener would come after libp2p's own, which may already have opened a stream.
    const dispatch = events.dispatchEvent.bind(events)
    events.dispatchEvent = (event) => {
      const connection = (event as CustomEvent<AppConnection>).detail
      if (event.type === 'connection:open') this.#connected(adapter, connection)
      else if (event.type === 'connection:close') this.#trace('closed', connection)
      return dispatch(event)
    }
  }

  /** Starts tapping one stream. */
  add(facts: StreamFacts, controls: StreamControls): TappedStream {
    const format = this.#formatOf(facts.protocol)
    const stream = new TappedStream(this.#context, ++this.#lastId, facts, format, controls)
    this.#streams.set(stream.id, stream)
    return stream
  }

  stream(id: number): TappedStream | undefined {
    return this.#streams.get(id)
  }

  /** Oldest first. */
  streams(): TappedStream[] {
    return [...this.#streams.values()]
  }

  /** The instance that has a peer id, or else the peer id itself. */
  nameOf(peerId: string, remoteAddr = ''): string {
    return this.#init.nameOf(peerId, remoteAddr) ?? peerId
  }

  /** The application's open connections: all, or those with one peer. */
  connections(peer?: string): AppConnection[] {
    const all = this.components?.connectionManager.getConnections() ?? []
    const open = all.filter(({ status }) => status === 'open')
    return peer === undefined ? open : open.filter((each) => this.#peerOf(each) === peer)
  }

  /** Those that the application is connected to. */
  peers(): string[] {
    return [...new Set(this.connections().map((each) => this.#peerOf(each)))]
  }

  /** Opens a stream for the attacker, on one of the application's connections. */
  async open(peer: string, protocol: string): Promise<TappedStream> {
    const connection = this.connections(peer).at(-1)
    if (!connection || !this.#libp2p) throw new DialError(`it has no connection with ${peer}`)
    return this.#libp2p.adapter.open(connection, protocol)
  }

  /** Ends the tracing. Bytes that still wait for the rest of their frame are reported first. */
  stop(): void {
    for (const { lanes } of this.#streams.values()) lanes?.outbound.flush()
    this.#stopped = true
    this.#streams.clear()
  }

  #connected(adapter: Libp2pAdapter, connection: AppConnection): void {
    adapter.connected?.(connection)
    this.#trace('opened', connection)
    if (!this.refused.has(this.#peerOf(connection))) return
    setImmediate(() => connection.abort(new Error('the attacker refuses this peer')))
  }

  #trace(label: string, connection: AppConnection): void {
    const peer = this.#peerOf(connection)
    this.#context.log?.emit({ kind: 'connection', label, peer, data: connection.direction })
  }

  #peerOf({ remotePeer, remoteAddr }: AppConnection): string {
    return this.nameOf(remotePeer.toString(), remoteAddr.toString())
  }
}
