import { formatData } from '../trace/describe.js'
import type { TraceEvent } from '../trace/types.js'
import { keyOf } from './marker.js'
import type { Call, Mark, ProtocolTraffic, Traffic } from './model.js'
import { count } from './selection.js'

const PROTOCOLS_MAX = 100
const CALLS_MAX = 2000
const TEXT_CHARACTERS_MAX = 200

type Mutable<T> = { -readonly [K in keyof T]: T[K] }

const short = (text: string): string => structuredClone(text.slice(0, TEXT_CHARACTERS_MAX))

/** Counts connections, streams and frames, and pairs each call with its result. */
export class TrafficCounter {
  readonly #protocols = new Map<string, Mutable<ProtocolTraffic>>()
  readonly #calls = new Map<number | undefined, Mutable<Call>>()
  #connections = 0
  #callsLeftOut = 0

  add(event: TraceEvent, mark: Mark | undefined): void {
    const { kind, label, channel, data, value } = event
    // Both ends trace a connection, a stream and a frame, so each is counted where it starts.
    if (kind === 'connection' && label === 'opened' && data === 'outbound') this.#connections++
    else if (kind === 'call' || kind === 'return') this.#call(event)
    if (channel === undefined) return
    if (kind === 'stream' && data === 'outbound') {
      if (label === 'opened') this.#protocol(channel).streams++
      if (label === 'reset') this.#protocol(channel).resets++
    } else if (kind === 'frame' && label === 'outbound') {
      this.#protocol(channel).frames++
      this.#protocol(channel).bytes += value ?? 0
    } else if (kind === 'attack' && mark && this.#protocols.has(keyOf(channel))) {
      this.#protocol(channel).touched++
    }
  }

  result(): Traffic {
    return {
      connections: this.#connections,
      protocols: [...this.#protocols.values()].sort((a, b) => b.frames - a.frames),
      calls: [...this.#calls.values()],
    }
  }

  omissions(): string[] {
    if (this.#callsLeftOut === 0) return []
    return [
      `${count(this.#callsLeftOut)} calls after the first ${count(CALLS_MAX)} are not listed.`,
    ]
  }

  #protocol(channel: string): Mutable<ProtocolTraffic> {
    const known = this.#protocols.has(keyOf(channel)) || this.#protocols.size < PROTOCOLS_MAX
    const id = known ? keyOf(channel) : 'all others'
    const empty = { id, streams: 0, resets: 0, frames: 0, bytes: 0, touched: 0 }
    return this.#protocols.get(id) ?? (this.#protocols.set(id, empty), empty)
  }

  #call({ kind, index, timeMs, node, label = '', value, data }: TraceEvent): void {
    const call = this.#calls.get(value)
    if (kind === 'return' && call) {
      const { error, result } = Object(data) as { error?: unknown; result?: unknown }
      call.durationMs = timeMs - call.timeMs
      call.failed = error !== undefined
      call.outcome = short(typeof error === 'string' ? error : formatData(result))
    } else if (kind === 'call' && this.#calls.size >= CALLS_MAX) this.#callsLeftOut++
    else if (kind === 'call') {
      const text = short(`${label}(${formatData(data ?? []).slice(1, -1)})`)
      this.#calls.set(value, { index, timeMs, node: keyOf(node), text })
    }
  }
}
