import type { Timer } from '../../engine/clock.js'
import type { Context } from '../context.js'
import type { HostConnection, HostStream } from '../host/host.js'
import { GOSSIP_PROTOCOLS } from '../names.js'
import type { Peer } from '../peers/peer-table.js'
import { LinkReader, type FrameListener } from './link-reader.js'
import { RpcFrame } from './rpc-frame.js'

export interface LinkListener extends FrameListener<GossipLink> {
  /** A stream that the peer may have lost its state with is about to be replaced. */
  reopening(link: GossipLink): void
}

const BUFFER_BYTES_MAX = 32 * 1024 * 1024
const REOPEN_FIRST_MS = 50
const REOPEN_MAX_MS = 2000

function writeTo(stream: HostStream, frame: Uint8Array | RpcFrame): void {
  if (!(frame instanceof RpcFrame)) stream.write(frame)
  else if (stream.writeWhole) stream.writeWhole(frame)
  else stream.write(frame.toBytes())
}

/**
 * The two gossip streams with one peer. The routers give a stream up for good once it fails, so the
 * link hides failures from them and opens another.
 */
export class GossipLink {
  readonly peer: Peer
  /** The newest version that both ends speak. */
  protocol: string = GOSSIP_PROTOCOLS[1]
  readonly #context: Context
  readonly #listener: LinkListener
  #connection: HostConnection | undefined
  #outbound: HostStream | undefined
  #inbound: LinkReader<GossipLink> | undefined
  #waiting: (Uint8Array | RpcFrame)[] = []
  #waitingBytes = 0
  #attempt = 0
  #retry: Timer | undefined
  #retryMs = REOPEN_FIRST_MS
  #deadAtMs: number

  constructor(context: Context, peer: Peer, connection: HostConnection, listener: LinkListener) {
    this.peer = peer
    this.#context = context
    this.#listener = listener
    this.#connection = connection
    this.#deadAtMs = context.clock.now() + context.settings.dialTimeoutMs
    void this.#open(connection)
  }

  get isUp(): boolean {
    return this.#outbound !== undefined && this.#inbound !== undefined
  }

  get bufferedBytes(): number {
    return this.#outbound?.bufferedBytes ?? this.#waitingBytes
  }

  get isFull(): boolean {
    return this.bufferedBytes > BUFFER_BYTES_MAX
  }

  /** Whether new streams have not helped, so that only a new connection can. */
  isDead(): boolean {
    return !this.isUp && this.#context.clock.now() > this.#deadAtMs
  }

  write(frame: Uint8Array | RpcFrame): void {
    if (!this.#connection) return
    this.#context.traffic.gossipFramesOut++
    this.#context.traffic.gossipBytesOut += frame.length
    if (this.#outbound) writeTo(this.#outbound, frame)
    else {
      this.#waiting.push(frame)
      this.#waitingBytes += frame.length
    }
  }

  /** Moves to another connection. The old one may lead to a life of the peer that has ended. */
  use(connection: HostConnection): void {
    if (connection === this.#connection) return
    this.#connection = connection
    this.#reopen()
  }

  accept(stream: HostStream): void {
    const before = this.#inbound
    const { maxGossipBytes } = this.#context.settings
    const inbound = new LinkReader<GossipLink>(this, stream, this.#listener, maxGossipBytes)
    this.#inbound = inbound
    before?.close()
    stream.read(inbound)
    this.#context.waits.changed()
  }

  /** The stream from the peer has ended. */
  inboundLost(): void {
    this.#markDown()
    this.#inbound = undefined
  }

  reset(): void {
    const [inbound, outbound] = [this.#inbound, this.#outbound]
    if (outbound) this.#lost(outbound)
    this.#inbound = undefined
    inbound?.close()
    outbound?.close()
  }

  close(): void {
    this.#connection = undefined
    this.#attempt++
    this.#retry?.cancel()
    this.#waiting = []
    this.reset()
  }

  #markDown(): void {
    const { clock, settings } = this.#context
    if (this.isUp)
      this.#deadAtMs = clock.now() + Math.max(settings.updateIntervalMs, REOPEN_MAX_MS * 2)
  }

  #lost(stream: HostStream): void {
    if (this.#outbound !== stream) return
    this.#markDown()
    this.#outbound = undefined
    this.#retryLater()
  }

  #retryLater(): void {
    if (!this.#connection) return
    this.#retry = this.#context.clock.after(this.#retryMs, () => {
      this.#context.emit({ kind: 'defence', label: 'repair-link', peer: this.peer.instance })
      this.#reopen()
    })
    this.#retryMs = Math.min(REOPEN_MAX_MS, this.#retryMs * 2)
  }

  #reopen(): void {
    const old = this.#outbound
    this.#retry?.cancel()
    this.#markDown()
    this.#outbound = undefined
    old?.close()
    if (!this.#connection) return
    this.#listener.reopening(this)
    void this.#open(this.#connection)
  }

  async #open(connection: HostConnection): Promise<void> {
    const attempt = ++this.#attempt
    const stream = await connection
      .openStream(this.#context.settings.gossipProtocols)
      .catch(() => undefined)
    if (attempt !== this.#attempt) stream?.close()
    else if (!stream) this.#retryLater()
    else {
      const openedAtMs = this.#context.clock.now()
      this.#outbound = stream
      this.protocol = stream.protocol
      for (const frame of this.#waiting.splice(0)) writeTo(stream, frame)
      this.#waitingBytes = 0
      stream.read({
        data: () => undefined,
        closed: () => {
          const lasted = this.#context.clock.now() - openedAtMs > REOPEN_MAX_MS
          if (lasted) this.#retryMs = REOPEN_FIRST_MS
          this.#lost(stream)
        },
      })
      this.#context.waits.changed()
    }
  }
}
