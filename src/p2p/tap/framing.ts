import { ConfigError } from '../../base/errors.js'
import { formatValue } from '../../base/text.js'
import { refusePromise } from '../../base/user-function.js'
import { BadFrameError } from '../errors.js'
import { prefixed } from '../frames.js'

/**
 * How a protocol's bytes are cut into frames.
 *
 * - `varint`: each has an unsigned varint length in front.
 * - `uint32`: each has a four-byte, big-endian length in front.
 * - `lines`: each ends in a line feed.
 * - `chunks`: whatever is written or arrives in one piece.
 * - A number: each has that many bytes.
 * - A function: given the bytes so far, it returns the size of the first frame, or undefined while
 *   it cannot tell. Such a frame keeps its header.
 */
export type Framing =
  'varint' | 'uint32' | 'lines' | 'chunks' | number | ((bytes: Uint8Array) => number | undefined)

const FRAME_BYTES_MAX = 64 * 1024 * 1024
const VARINT_BYTES_MAX = 5
const LINE_FEED = 10

/** Where a frame's content lies within the `size` bytes that it takes on the stream. */
interface Span {
  readonly start: number
  readonly end: number
  readonly size: number
}

export interface Framer {
  /** The first frame's span, as soon as the bytes tell it. */
  measure(bytes: Uint8Array): Span | undefined
  wrap(frame: Uint8Array): Uint8Array
}

const after = (start: number, length: number): Span => {
  return { start, end: start + length, size: start + length }
}
const unchanged = (frame: Uint8Array): Uint8Array => frame
const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset)

export const FRAMERS: Record<Framing & string, Framer> = {
  varint: {
    measure(bytes) {
      let length = 0
      for (let at = 0; at < bytes.length; at++) {
        const byte = bytes[at] as number
        length += (byte & 127) * 128 ** at
        if (byte < 128) return after(at + 1, length)
        if (at === VARINT_BYTES_MAX) throw new BadFrameError('a length prefix does not end')
      }
      return undefined
    },
    wrap: prefixed,
  },
  uint32: {
    measure: (bytes) => (bytes.length < 4 ? undefined : after(4, viewOf(bytes).getUint32(0))),
    wrap(frame) {
      const bytes = Buffer.concat([new Uint8Array(4), frame])
      bytes.writeUInt32BE(frame.length)
      return bytes
    },
  },
  lines: {
    measure(bytes) {
      const end = bytes.indexOf(LINE_FEED)
      return end < 0 ? undefined : { start: 0, end, size: end + 1 }
    },
    wrap: (frame) => Buffer.concat([frame, Uint8Array.of(LINE_FEED)]),
  },
  chunks: { measure: (bytes) => after(0, bytes.length), wrap: unchanged },
}

export function framerOf(protocol: string, framing: Framing = 'varint'): Framer {
  if (typeof framing === 'string') return FRAMERS[framing]
  if (typeof framing === 'number') return { measure: () => after(0, framing), wrap: unchanged }
  const what = `the framing of ${protocol}`
  return {
    measure(bytes) {
      const size = refusePromise(what, framing(new Uint8Array(bytes)))
      if (size === undefined) return undefined
      if (Number.isInteger(size) && size > 0) return after(0, size)
      throw new ConfigError(`${what} returned ${formatValue(size)}, not a size or undefined`)
    },
    wrap: unchanged,
  }
}

/** Collects one direction of a stream, and gives out its frames as they become whole. */
export class FrameCutter {
  /** How many bytes wait for the rest of their frame. */
  buffered = 0
  readonly #framer: Framer
  #parts: Uint8Array[] = []
  #span: Span | undefined

  constructor(framer: Framer) {
    this.#framer = framer
  }

  /**
   * `onFrame` gets views of the content, and of all the frame's bytes. It throws a `BadFrameError`
   * for bytes that fit no frame, and `takeRest` then returns them.
   */
  push(chunk: Uint8Array, onFrame: (frame: Uint8Array, whole: Uint8Array) => void): void {
    this.#parts.push(chunk)
    this.buffered += chunk.length
    while (this.buffered >= (this.#span?.size ?? 1)) {
      const bytes = this.#joined()
      const span = (this.#span ??= this.#framer.measure(bytes))
      if ((span?.size ?? bytes.length) > FRAME_BYTES_MAX) {
        throw new BadFrameError(`a frame claims more than ${FRAME_BYTES_MAX} bytes`)
      }
      if (!span || span.size > bytes.length) break
      this.#span = undefined
      this.buffered -= span.size
      this.#parts = this.buffered > 0 ? [bytes.subarray(span.size)] : []
      onFrame(bytes.subarray(span.start, span.end), bytes.subarray(0, span.size))
    }
  }

  /** Removes and returns the bytes of the unfinished frame. */
  takeRest(): Uint8Array {
    const rest = this.#joined()
    this.#parts = []
    this.#span = undefined
    this.buffered = 0
    return rest
  }

  #joined(): Uint8Array {
    if (this.#parts.length !== 1) this.#parts = [Buffer.concat(this.#parts)]
    return this.#parts[0] as Uint8Array
  }
}
