import { RecentMap } from './recent-map.js'
import type { TraceEvent } from './types.js'

const KEPT_BYTES = 8 * 1024 * 1024
/** About what an entry costs beyond its payload. */
const ENTRY_BYTES = 400
const ID_CHARACTERS_MAX = 200

/** A trace holds a message's bytes once, at its send. This finds them again for its deliveries. */
export class SentPayloads {
  /** By message id, or by receiver and id where a rule rewrote it. Null if the bytes are unknown. */
  readonly #payloads = new RecentMap<Uint8Array | null>(KEPT_BYTES)

  /** Call it with every event, in order. A delivery comes back with its message's payload. */
  complete(event: TraceEvent): TraceEvent {
    const { kind, node, messageId, payload, data } = event
    if (messageId === undefined || messageId.length > ID_CHARACTERS_MAX) return event
    const weight = ENTRY_BYTES + (payload?.length ?? 0)
    const here = `${messageId} ${node.slice(0, ID_CHARACTERS_MAX)}`
    if (kind === 'send') this.#payloads.set(messageId, payload ?? null, weight)
    else if (kind === 'fault' && data === 'rewrite')
      this.#payloads.set(here, payload ?? null, weight)
    if (payload || kind !== 'deliver') return event
    const rewritten = this.#payloads.get(here)
    const sent = rewritten === undefined ? this.#payloads.get(messageId) : rewritten
    return sent ? { ...event, payload: sent } : event
  }
}
