/**
 * What can happen in a run. The position of a kind in this list is its number in a trace file, so
 * new kinds go at the end.
 */
export const EVENT_KINDS = [
  /** A message was queued. `label` is publish, multicast or unicast; `value` its size in bytes. */
  'send',
  /** A message from `peer` left the inbound queue for the processor. */
  'deliver',
  /** A message or frame was thrown away. `label` says why; `value` how many, if more than one. */
  'drop',
  /** An engine called `observe(label, data)`. */
  'observe',
  /** An engine has finished the first `value` requests of the client `label`. */
  'acknowledge',
  /** The rule `label` fired. `data` is what it did: drop, delay, duplicate, rewrite and so on. */
  'fault',
  /** The attack `label` ran a handler or dictated something. `data` says what. */
  'attack',
  /** The rule `label` was switched: `data` is "after" (on) or "until" (off). */
  'trigger',
  /** A defence acted on `peer`. `label` is report, ban, unban, inspect and so on. */
  'defence',
  /** A measurement by the node itself. `label` names it; `value` or `data` holds it. */
  'sample',
  /** A node's engine started. `value` is its incarnation. */
  'start',
  'crash',
  'pause',
  'resume',
  /** A node was killed, so its last events may be missing here. */
  'gap',
  /** An engine threw. `data` is the error's message. */
  'error',
  /** The script called the node's function `label`. `value` numbers the call; `data` lists its arguments. */
  'call',
  /** The call `value` ended. `data` is `{ result }`, or `{ error }` with the error's message. */
  'return',
  /** A connection with `peer` changed. `label` is opened or closed; `data` is inbound or outbound. */
  'connection',
  /**
   * A stream with `peer` changed. `label` is opened, closed or reset; `channel` is its protocol id,
   * `value` its number at this node, and `data` is outbound if this node opened it, or else inbound.
   */
  'stream',
  /**
   * A frame on an application's stream with `peer`. `label` is outbound or inbound, `channel` the
   * protocol id, and `value` its size. `type` and `data` are what a decoder made of it.
   */
  'frame',
  /** A program printed the line `data`. `label` is stdout or stderr. */
  'log',
] as const

/** What an event in a trace is about. */
export type EventKind = (typeof EVENT_KINDS)[number]

/** One thing that happened at a node. The runner adds where and when. */
export interface NodeEvent {
  kind: EventKind
  label?: string
  channel?: string
  /** The type of the message concerned. */
  type?: string
  /** The same at the sender and at every receiver of one message. */
  messageId?: string
  /** The other node concerned: for a received message, its sender. */
  peer?: string
  /** The members that a message was sent to. Absent means everyone on the channel. */
  targets?: readonly string[]
  payload?: Uint8Array
  value?: number
  /** Anything that CBOR can hold. */
  data?: unknown
}

/** Receives a node's events. */
export type EventSink = (event: NodeEvent) => void
