import { BadFrameError } from '../errors.js'
import { FrameReader } from '../frames.js'
import type { HostStream, StreamReader, WholeFrame } from '../host/host.js'
import { RpcFrame } from './rpc-frame.js'

export interface FrameListener<Link> {
  frame(link: Link, frame: Uint8Array | RpcFrame): void
  oversized(link: Link): void
}

/**
 * Reads the gossip stream from one peer. It holds all that a whole frame needs, because among
 * thousands of links each further object on a frame's way is a miss in the processor's cache.
 */
export class LinkReader<Link extends { inboundLost(): void }> implements StreamReader {
  readonly #link: Link
  readonly #stream: HostStream
  readonly #listener: FrameListener<Link>
  readonly #maxBytes: number
  /** Absent between frames. */
  #partial: FrameReader | undefined
  #open = true

  constructor(link: Link, stream: HostStream, listener: FrameListener<Link>, maxBytes: number) {
    this.#link = link
    this.#stream = stream
    this.#listener = listener
    this.#maxBytes = maxBytes
  }

  data(chunk: Uint8Array): void {
    if (!this.#open) return
    const frames = (this.#partial ??= new FrameReader(this.#maxBytes, (frame) => this.#pass(frame)))
    try {
      frames.push(chunk)
    } catch (error) {
      if (!(error instanceof BadFrameError)) throw error
      this.closed()
      this.#stream.close()
      this.#listener.oversized(this.#link)
    }
    if (frames.isBetweenFrames) this.#partial = undefined
  }

  whole(frame: WholeFrame): void {
    // After stray bytes it would be read as the rest of their frame.
    const intact = frame instanceof RpcFrame && !this.#partial
    if (!intact || frame.sizeBytes > this.#maxBytes) this.data(frame.toBytes())
    else this.#pass(frame)
  }

  closed(): void {
    if (!this.#open) return
    this.#open = false
    this.#link.inboundLost()
  }

  /** Ends the stream without a word to the link. */
  close(): void {
    this.#open = false
    this.#stream.close()
  }

  #pass(frame: Uint8Array | RpcFrame): void {
    if (this.#open) this.#listener.frame(this.#link, frame)
  }
}
