import { formatValue, printable } from '../base/text.js'
import { decodeValue } from '../codec/cbor.js'
import type { TraceEvent } from './types.js'

const BODY_CHARACTERS_MAX = 200

/** The fields of the message that an event carries, or undefined if it has none that decode. */
export function payloadFields({ kind, payload }: TraceEvent): unknown {
  // An application's frame is not in Turncoat's encoding, though it may happen to decode.
  if (kind === 'frame') return undefined
  try {
    return payload && decodeValue(payload.subarray(1))
  } catch {
    return undefined
  }
}

function route({ kind, label, node, peer, targets }: TraceEvent): string {
  if (kind === 'send') return `${node} -> ${targets?.join(',') ?? 'all'}`
  if (peer === undefined) return node
  if (kind === 'frame') return label === 'outbound' ? `${node} -> ${peer}` : `${peer} -> ${node}`
  return kind === 'deliver' ? `${peer} -> ${node}` : `${node} (${peer})`
}

function shorten(value: unknown): string | undefined {
  if (value === undefined) return undefined
  const text = formatValue(value)
  return text.length > BODY_CHARACTERS_MAX ? `${text.slice(0, BODY_CHARACTERS_MAX)}...` : text
}

/** An event on one line that is safe to print: index, time, kind, nodes, type and key fields. */
export function describeEvent(event: TraceEvent): string {
  const { index, timeMs, kind } = event
  return `#${index} ${(timeMs / 1000).toFixed(4)}s ${kind} ${describeSubject(event)}`
}

/** What follows the kind in an event's line. */
export function describeSubject(event: TraceEvent): string {
  const parts = [
    route(event),
    event.label,
    event.type && `${event.channel ?? ''}/${event.type}`,
    event.type ? undefined : event.channel,
    event.kind === 'send' ? undefined : event.value?.toString(),
    shorten(event.data),
    shorten(payloadFields(event) ?? event.payload),
    event.messageId && `[${event.messageId}]`,
  ]
  return printable(parts.filter(Boolean).join(' '))
}

function toJsonValue(this: Record<string, unknown>, key: string, value: unknown): unknown {
  // The original, as a Buffer has by now turned itself into an object.
  const original = this[key]
  if (original instanceof Uint8Array) return `0x${Buffer.from(original).toString('hex')}`
  const unwritable = typeof value === 'bigint' || (typeof value === 'number' && !isFinite(value))
  return unwritable ? String(value) : value
}

/** An event as one line of JSON, whole, with its payload also decoded as `message`. */
export function eventToJson(event: TraceEvent): string {
  const { payload, ...rest } = event
  // What `printable` spells out is still JSON, with the same meaning.
  return printable(JSON.stringify({ ...rest, message: payloadFields(event), payload }, toJsonValue))
}
