import type { EventSink } from '../../codec/event.js'
import { DialError } from '../errors.js'
import type {
  HostConnection,
  HostFactory,
  HostStream,
  StreamReader,
  WholeFrame,
} from '../host/host.js'
import type { FrameDirection, PeerInfo } from '../libp2p-node.js'
import { peerIdOf } from '../names.js'
import { StreamTap } from './stream-tap.js'
import type { TappedStream } from './tapped-stream.js'

/** Instances by peer id. The nodes of a simulation are given one list, and share its index. */
const INDEXES = new WeakMap<readonly PeerInfo[], Map<string, string>>()

/** A stream of a Turncoat node's own host, with the tap between it and the node. */
class TappedHostStream implements HostStream {
  readonly #owner: HostTap
  readonly #stream: HostStream
  readonly #peerId: string
  readonly #direction: FrameDirection
  #reader: StreamReader | undefined
  #tapped: TappedStream | undefined

  constructor(owner: HostTap, stream: HostStream, peerId: string, direction: FrameDirection) {
    this.#owner = owner
    this.#stream = stream
    this.#peerId = peerId
    this.#direction = direction
  }

  get protocol(): string {
    return this.#stream.protocol
  }

  get bufferedBytes(): number {
    return this.#stream.bufferedBytes
  }

  read(reader: StreamReader): void {
    this.#reader = reader
    this.#stream.read(this)
  }

  write(bytes: Uint8Array): void {
    if (!this.#take('outbound', bytes)) this.#stream.write(bytes)
  }

  writeWhole(frame: WholeFrame): void {
    if (this.#isIdle() && this.#stream.writeWhole) this.#stream.writeWhole(frame)
    else this.write(frame.toBytes())
  }

  whole(frame: WholeFrame): void {
    if (this.#isIdle() && this.#reader?.whole) this.#reader.whole(frame)
    else this.data(frame.toBytes())
  }

  close(): void {
    this.#stream.close()
  }

  data(chunk: Uint8Array): void {
    if (!this.#take('inbound', chunk)) this.#reader?.data(chunk)
  }

  /** A host's stream ends in both directions at once, and what is on its way may be lost. */
  closed(error?: Error): void {
    this.#tapped?.lanes?.inbound.finish()
    this.#tapped?.closed(error !== undefined)
    this.#reader?.closed(error)
  }

  tap(attackers = false): TappedStream {
    const { protocol } = this
    const peer = this.#owner.nameOf(this.#peerId)
    return (this.#tapped ??= this.#owner.tap.add(
      { peer, protocol, direction: this.#direction, attackers },
      {
        outbound: (bytes) => this.#stream.write(bytes),
        inbound: (bytes) => this.#reader?.data(bytes),
        end: () => this.close(),
        reset: () => this.close(),
      },
    ))
  }

  #isIdle(): boolean {
    return !this.#tapped && this.#owner.canWait()
  }

  #take(direction: FrameDirection, chunk: Uint8Array): boolean {
    if (this.#isIdle()) return false
    return this.tap().take(direction, chunk)
  }
}

/** Puts the stream tap below a corrupt node that runs an engine. Its messages are traced above. */
export class HostTap {
  readonly tap: StreamTap
  readonly host: HostFactory
  readonly #simulated: boolean
  readonly #connections = new Map<HostConnection, HostConnection>()
  #peers: readonly PeerInfo[] = []

  constructor({ emit, host }: { readonly emit: EventSink; readonly host?: HostFactory }) {
    this.#simulated = host !== undefined
    // Its protocols all have the default framing, so no scenario's code runs here.
    const onError = ({ message }: Error): void => emit({ kind: 'error', data: message })
    const nameOf = (peerId: string): string => this.nameOf(peerId)
    this.tap = new StreamTap({ emit, onError, nameOf, corrupt: true, traced: false })
    this.host = async ({ listener, ...init }) => {
      const create = host ?? (await import('../host/libp2p-host.js')).createLibp2pHost
      return create({
        ...init,
        listener: {
          admits: (peerId) => listener.admits(peerId),
          connected: (connection) => listener.connected(this.#wrap(connection)),
          disconnected: (connection) => {
            listener.disconnected(this.#wrap(connection))
            this.#connections.delete(connection)
          },
          stream: (connection, stream) => {
            const tapped = new TappedHostStream(this, stream, connection.peerId, 'inbound')
            listener.stream(this.#wrap(connection), tapped)
          },
        },
      })
    }
  }

  /**
   * Simulated links keep each write whole, so a stream can be tapped from any chunk on. Thousands
   * of corrupt nodes then pay nothing for a tap that their attacker does not use.
   */
  canWait(): boolean {
    return this.#simulated && this.tap.interceptors?.length === 0
  }

  setPeers(peers: readonly PeerInfo[]): void {
    this.#peers = peers
  }

  nameOf(peerId: string): string {
    let index = INDEXES.get(this.#peers)
    index ??= new Map(this.#peers.map((peer) => [peerIdOf(peer.networkKey), peer.instance]))
    INDEXES.set(this.#peers, index)
    return index.get(peerId) ?? peerId
  }

  /** Opens a stream for the attacker. */
  async open(peer: string, protocol: string): Promise<TappedStream> {
    const connection = [...this.#connections.keys()].findLast((c) => this.nameOf(c.peerId) === peer)
    if (!connection) throw new DialError(`it has no connection with ${peer}`)
    const opened = await connection.openStream([protocol])
    const stream = new TappedHostStream(this, opened, connection.peerId, 'outbound')
    const tapped = stream.tap(true)
    opened.read({
      data: (chunk) => stream.data(chunk),
      closed: (error) => tapped.closed(error !== undefined),
    })
    return tapped
  }

  #wrap(connection: HostConnection): HostConnection {
    let wrapped = this.#connections.get(connection)
    if (wrapped) return wrapped
    const { peerId, direction, ip, muxer } = connection
    wrapped = {
      peerId,
      direction,
      ip,
      muxer,
      openStream: async (protocols) =>
        new TappedHostStream(this, await connection.openStream(protocols), peerId, 'outbound'),
      close: () => connection.close(),
    }
    this.#connections.set(connection, wrapped)
    return wrapped
  }
}
