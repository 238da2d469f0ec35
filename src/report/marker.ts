import { sha256 } from '../base/hash.js'
import { encodeValue } from '../codec/cbor.js'
import { payloadFields } from '../trace/describe.js'
import { RecentMap } from '../trace/recent-map.js'
import type { TraceEvent } from '../trace/types.js'
import type { Mark } from './model.js'
import { SendTimes } from './send-times.js'

/** What earlier events say of an event. */
export interface Reading {
  readonly mark?: Mark
  /** The same for all events of one message, frame or call. */
  readonly id?: string
  /** For a message at its receiver, if its send is known. */
  readonly latencyMs?: number
}

/** Something that the attacker has dictated, and whose sends have yet to appear. */
interface PendingDictation {
  readonly mark: Mark
  targets: readonly string[] | undefined
}

/** The words that rules and attackers have for what they do. */
const ACTION_MARKS = new Map<unknown, Mark>([
  ['drop', 'dropped'],
  ['reset', 'down'],
  ['forge', 'forged'],
  ['inject', 'forged'],
  ['rewrite', 'forged'],
  ['delay', 'delayed'],
  ['jitter', 'delayed'],
  ['hold', 'delayed'],
  ['redirect', 'rerouted'],
  ['duplicate', 'rerouted'],
])

const KIND_MARKS: Partial<Record<TraceEvent['kind'], Mark>> = {
  drop: 'dropped',
  defence: 'defence',
  crash: 'down',
  pause: 'down',
  gap: 'down',
  error: 'down',
}

const MESSAGES_REMEMBERED = 50_000
const DICTATIONS_PER_CONTENT_MAX = 64
const KEY_CHARACTERS_MAX = 200

/** Cuts text from a trace short, so that a map of such keys is bounded in bytes too. */
export const keyOf = (text: string): string => text.slice(0, KEY_CHARACTERS_MAX)

/** Equal frames have one id in the trace, so the nodes at both ends tell them apart. */
function idOf({
  kind,
  messageId,
  node,
  peer = '',
  label,
  value,
  targets,
}: TraceEvent): string | undefined {
  if (kind === 'call' || kind === 'return') return `call ${value ?? ''}`
  if (messageId === undefined) return undefined
  const ends = kind === 'attack' ? [peer, targets?.[0] ?? ''] : kind === 'frame' ? [node, peer] : []
  if (label === 'inbound' && kind === 'frame') ends.reverse()
  return [messageId, ...ends].map(keyOf).join(' ')
}

/** The same for a dictation and for its send, although the node may have signed it in between. */
function contentKey(node: string, event: TraceEvent, payload: Uint8Array): string {
  const fields = payloadFields(event)
  const signed = typeof fields === 'object' && fields !== null && 'signature' in fields
  const content = signed ? encodeValue({ ...fields, signer: '', signature: '' }) : payload
  return sha256(node, payload.subarray(0, 1), content).toString('latin1')
}

/** Marks the send and the delivery of each message that an attacker or a rule has acted on. */
export class Marker {
  readonly #corrupt: ReadonlySet<string>
  readonly #sentMs = new SendTimes()
  /** What the attacker did to a message before its send. */
  readonly #attackMarks = new RecentMap<Mark>(MESSAGES_REMEMBERED)
  readonly #dictated = new RecentMap<PendingDictation[]>(MESSAGES_REMEMBERED)
  /** What the attacker did to a frame that has yet to leave its node. */
  readonly #frameMarks = new RecentMap<Mark>(MESSAGES_REMEMBERED)
  /** What a rule did to a message at one receiver. */
  readonly #ruleMarks = new RecentMap<Mark>(MESSAGES_REMEMBERED)

  constructor(corrupt: ReadonlySet<string>) {
    this.#corrupt = corrupt
  }

  read(event: TraceEvent): Reading {
    const id = idOf(event)
    return { id, ...(event.kind === 'frame' ? this.#readFrame(event, id) : this.#read(event, id)) }
  }

  #readFrame({ label, node, peer, type, timeMs }: TraceEvent, id = ''): Reading {
    if (label === 'inbound') {
      return { mark: this.#attackMarks.get(id), latencyMs: this.#latencyMs(id, timeMs) }
    }
    // An attack's event lacks the frame's id if the node built the frame, and its peer if it went to all.
    const [hash = ''] = id.split(' ')
    const unnamed = (target = ''): Mark | undefined =>
      this.#frameMarks.take(`${type ?? ''} ${keyOf(node)} ${keyOf(target)}`)
    let mark: Mark | undefined
    if (this.#corrupt.has(node)) {
      const forAll = unnamed()
      if (forAll) this.#frameMarks.set(`${hash} ${keyOf(node)} `, forAll)
      mark =
        this.#frameMarks.take(id) ??
        unnamed(peer) ??
        this.#frameMarks.get(`${hash} ${keyOf(node)} `)
    }
    if (mark) this.#attackMarks.set(id, mark)
    else this.#attackMarks.take(id)
    this.#sentMs.set(id, timeMs)
    return { mark }
  }

  #latencyMs(id: string, timeMs: number): number | undefined {
    const sentMs = this.#sentMs.get(id)
    return sentMs === undefined ? undefined : Math.max(0, timeMs - sentMs)
  }

  #read(event: TraceEvent, id: string | undefined): Reading {
    const { kind, node, timeMs } = event
    let mark =
      kind === 'fault' || kind === 'attack' ? ACTION_MARKS.get(event.data) : KIND_MARKS[kind]
    if (kind === 'attack' && mark && mark !== 'dropped') this.#noteDictation(event, mark)
    if (id === undefined || kind === 'attack' || kind === 'call' || kind === 'return')
      return { mark }
    if (kind === 'send') {
      mark = this.#dictationOf(event)
      this.#sentMs.set(id, timeMs)
      if (mark) this.#attackMarks.set(id, mark)
      return { mark }
    }
    if (kind === 'fault' && mark && mark !== 'dropped') {
      this.#ruleMarks.set(`${keyOf(node)} ${id}`, mark)
    }
    if (kind === 'deliver') {
      const ruled =
        this.#ruleMarks.size > 0 ? this.#ruleMarks.get(`${keyOf(node)} ${id}`) : undefined
      const sent = this.#attackMarks.get(id)
      mark = sent === 'forged' ? sent : (ruled ?? sent)
    }
    return { mark, latencyMs: this.#latencyMs(id, timeMs) }
  }

  #noteDictation(event: TraceEvent, mark: Mark): void {
    const { peer, payload, targets, messageId, type } = event
    if (peer === undefined) return
    if (messageId !== undefined || !payload) {
      for (const target of targets?.slice(0, 1000) ?? ['']) {
        this.#frameMarks.set(
          `${keyOf(messageId ?? type ?? '')} ${keyOf(peer)} ${keyOf(target)}`,
          mark,
        )
      }
      return
    }
    const key = contentKey(peer, event, payload)
    const earlier = this.#dictated.get(key)?.slice(1 - DICTATIONS_PER_CONTENT_MAX) ?? []
    this.#dictated.set(key, [...earlier, { mark, targets: targets?.slice(0, 1000).map(keyOf) }])
  }

  #dictationOf(send: TraceEvent): Mark | undefined {
    const { node, payload, targets } = send
    if (!payload || !this.#corrupt.has(node) || this.#dictated.size === 0) return undefined
    const waiting = this.#dictated.get(contentKey(node, send, payload)) ?? []
    const match = waiting.find(
      (one) => !targets || (one.targets?.some((name) => targets.includes(name)) ?? true),
    )
    if (!match) return undefined
    // One dictation can become a unicast to each of its targets.
    match.targets = targets ? match.targets?.filter((name) => !targets.includes(name)) : []
    if (match.targets?.length === 0) waiting.splice(waiting.indexOf(match), 1)
    return match.mark
  }
}
