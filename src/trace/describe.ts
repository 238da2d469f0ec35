import { formatValue, printable, truncate } from '../base/text.js'
import { decodeValue } from '../codec/cbor.js'
import { frameSummaries } from '../p2p/tap/frame-summary.js'
import { frameFormats } from '../p2p/tap/protocols.js'
import type { TraceEvent } from './types.js'

const BODY_CHARACTERS_MAX = 200
const FRAME_CHARACTERS_MAX = 400

const formatOf = frameFormats()
const summarize = frameSummaries((peerId) => `..${peerId.slice(-6)}`)

/** An attack on a stream's frame has that frame as its payload, and the protocol id as its channel. */
const isAboutFrame = ({ kind, messageId }: TraceEvent): boolean =>
  kind === 'attack' && messageId !== undefined

/** The fields of the message that an event carries, or undefined if it has none that decode. */
export function payloadFields(event: TraceEvent): unknown {
  const { channel = '', payload } = event
  if (payload && isAboutFrame(event)) return summarize(formatOf(channel), payload).data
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

const cut = (text: string): string => truncate(text, BODY_CHARACTERS_MAX)

const shorten = (value: unknown): string | undefined =>
  value === undefined ? undefined : cut(formatValue(value))

/** Like `formatValue`, for an application's values: text is quoted, and so are bytes that are text. */
export function formatData(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(cut(value))
  if (value instanceof Uint8Array) {
    const text = new TextDecoder().decode(value.subarray(0, BODY_CHARACTERS_MAX), { stream: true })
    return /[^\P{C}\n\t]|\ufffd/u.test(text) || text === ''
      ? formatValue(value)
      : `b${formatData(text)}`
  }
  if (Array.isArray(value)) return `[${value.map(formatData).join(', ')}]`
  if (typeof value !== 'object' || value === null) return String(value)
  const fields = Object.entries(value).map(([key, field]) => `${key}: ${formatData(field)}`)
  return `{${fields.join(', ')}}`
}

const frameText = (data: unknown): string | false =>
  data !== undefined && truncate(formatData(data), FRAME_CHARACTERS_MAX)

type Parts = (string | false | undefined)[]

/** What follows the nodes, for the kinds that are not about an engine's messages. */
const DETAILS: Partial<Record<TraceEvent['kind'], (event: TraceEvent) => Parts>> = {
  call: ({ label = '', data = [] }) => [`${label}(${cut(formatData(data).slice(1, -1))})`],
  return({ label, data }) {
    const { error, result } = Object(data) as { error?: unknown; result?: unknown }
    return [label, error === undefined ? 'returned' : 'threw', cut(formatData(error ?? result))]
  },
  stream: ({ label, channel, value = 0, data }) => [label, channel, shorten(data), `no. ${value}`],
  frame: ({ label, channel, type, value = 0, data }) => [
    label,
    channel,
    type,
    `${value} B`,
    frameText(data),
  ],
  log: ({ label, data }) => [label === 'stderr' && label, formatValue(data ?? '')],
}

/** In a report, the deliveries of a message share its send's payload. */
const payloadTexts = new WeakMap<Uint8Array, string | undefined>()

function payloadText(event: TraceEvent): string | undefined {
  const { payload } = event
  if (!payload) return undefined
  if (!payloadTexts.has(payload))
    payloadTexts.set(payload, shorten(payloadFields(event) ?? payload))
  return payloadTexts.get(payload)
}

function details(event: TraceEvent): Parts {
  const { kind, label, channel, type, value, data, targets = [] } = event
  if (isAboutFrame(event)) {
    return [
      label,
      shorten(data),
      `to ${targets.join(',') || 'all'}`,
      channel,
      type,
      frameText(payloadFields(event)),
    ]
  }
  return [
    label,
    type ? `${channel ?? ''}/${type}` : channel,
    kind !== 'send' && value?.toString(),
    shorten(data),
    payloadText(event),
  ]
}

/** An event on one line that is safe to print: index, time, kind, nodes, type and key fields. */
export function describeEvent(event: TraceEvent): string {
  const { index, timeMs, kind } = event
  return `#${index} ${(timeMs / 1000).toFixed(4)}s ${kind} ${describeSubject(event)}`
}

/** What follows the kind in an event's line. */
export function describeSubject(event: TraceEvent): string {
  const parts = DETAILS[event.kind]?.(event) ?? details(event)
  const id = event.messageId && `[${event.messageId}]`
  return printable([route(event), ...parts, id].filter(Boolean).join(' '))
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
