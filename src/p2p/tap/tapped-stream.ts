import { ConfigError } from '../../base/errors.js'
import type { EventSink } from '../../codec/event.js'
import type { FrameDirection } from '../libp2p-node.js'
import { FrameLog, type FrameLogInit } from './frame-log.js'
import { Lane } from './lane.js'
import type { FrameFormat } from './protocols.js'

/** Decides what becomes of the frames on a corrupt node's streams. */
export interface StreamInterceptor {
  wants(stream: TappedStream, direction: FrameDirection): boolean
  /** Returns the frame to go on with, the same or another, or undefined to take it. */
  frame(stream: TappedStream, direction: FrameDirection, frame: Uint8Array): Uint8Array | undefined
  /** Whether it holds back the end of a lane, which it must then `finish`. */
  holdsEnd?(stream: TappedStream, direction: FrameDirection): boolean
}

/** How the tap acts on a real stream. None of these throws. */
export interface StreamControls {
  /** Writes to the peer. */
  outbound(bytes: Uint8Array): void
  /** Hands bytes to the node's own code, as if the peer had written them. */
  inbound(bytes: Uint8Array): void
  /** Ends one direction, as its writer would. */
  end(direction: FrameDirection): void
  reset(): void
}

export interface StreamFacts {
  readonly peer: string
  readonly protocol: string
  /** Outbound if this node opened it. */
  readonly direction: FrameDirection
  /** The attacker opened it, and the node's own code knows nothing of it. */
  readonly attackers: boolean
}

/** What the streams of one tap share. */
export interface TapContext {
  readonly emit: EventSink
  readonly onError: (error: unknown) => void
  /** Undefined on an honest node, whose streams have no lanes. */
  readonly interceptors: readonly StreamInterceptor[] | undefined
  /** Undefined where connections, streams and frames are not traced. */
  readonly log: FrameLogInit | undefined
  forget(stream: TappedStream): void
}

type Both<T> = Readonly<Record<FrameDirection, T>>
const both = <T>(make: (direction: FrameDirection) => T): Both<T> => {
  return { inbound: make('inbound'), outbound: make('outbound') }
}

/**
 * One stream, whichever library it belongs to. The trace shows what crosses the wire:
 *
 *     outbound   node -> lane -> trace -> wire
 *     inbound    wire -> trace -> lane -> node
 */
export class TappedStream implements StreamFacts {
  readonly id: number
  readonly peer: string
  readonly protocol: string
  readonly direction: FrameDirection
  readonly attackers: boolean
  readonly controls: StreamControls
  readonly lanes: Both<Lane> | undefined
  readonly #context: TapContext
  readonly #logs: Both<FrameLog> | undefined
  #closed = false

  constructor(
    context: TapContext,
    id: number,
    facts: StreamFacts,
    format: FrameFormat,
    controls: StreamControls,
  ) {
    const { log, interceptors } = context
    this.id = id
    this.peer = facts.peer
    this.protocol = facts.protocol
    this.direction = facts.direction
    this.attackers = facts.attackers
    this.controls = controls
    this.#context = context
    this.#logs = log && both((direction) => new FrameLog(log, format, this.peer, direction))
    this.lanes = interceptors && both((direction) => this.#lane(interceptors, direction, format))
    this.#trace('opened')
  }

  /** Whether the tap took a chunk that the node wrote or the peer sent. If not, it goes on as it is. */
  take(direction: FrameDirection, chunk: Uint8Array): boolean {
    if (direction === 'inbound') this.#logs?.inbound.push(chunk)
    if (this.lanes?.[direction].take(chunk)) return true
    if (direction === 'outbound') this.#logs?.outbound.push(chunk)
    return false
  }

  /** The writer has ended one direction. `then` runs once the last frame has gone on. */
  end(direction: FrameDirection, then: () => void): void {
    if (this.lanes) this.lanes[direction].end(then)
    else then()
  }

  /** The real stream has ended in both directions. Inbound frames may still be on their way. */
  closed(reset: boolean): void {
    if (this.#closed) return
    this.#closed = true
    this.lanes?.outbound.finish()
    this.lanes?.outbound.flush()
    this.#logs?.inbound.flush()
    this.#logs?.outbound.flush()
    this.#trace(reset ? 'reset' : 'closed')
    this.end('inbound', () => this.#context.forget(this))
  }

  #trace(label: string): void {
    const { peer, protocol: channel, id: value, direction: data } = this
    this.#context.log?.emit({ kind: 'stream', label, peer, channel, value, data })
  }

  #lane(all: readonly StreamInterceptor[], direction: FrameDirection, format: FrameFormat): Lane {
    const { emit, onError } = this.#context
    const { peer, protocol } = this
    const owner = {
      wanted: () => all.some((each) => each.wants(this, direction)),
      holdsEnd: () => all.some((each) => each.holdsEnd?.(this, direction)),
      failed: onError,
      intercept: (frame: Uint8Array) => {
        let current: Uint8Array | undefined = frame
        for (const each of all) current &&= each.frame(this, direction, current)
        return current
      },
      forward: (bytes: Uint8Array) => {
        if (direction === 'outbound') this.#logs?.outbound.push(bytes)
        this.controls[direction](bytes)
      },
      unframed(bytes: Uint8Array, isFirst: boolean) {
        emit({ kind: 'drop', label: 'unframed', channel: protocol, peer, data: bytes.length })
        // A peer may be lying, but what the node's own code writes shows the protocol's framing.
        if (direction === 'inbound' || !isFirst) return
        const text = `the attacker watches ${protocol}, whose bytes do not fit its framing`
        const fix = `streams: { '${protocol}': { framing: 'lines' } }, or 'uint32' or 'chunks'`
        onError(new ConfigError(`${text}; declare the right one in the scenario, as in ${fix}`))
      },
    }
    return new Lane(owner, format.framer)
  }
}
