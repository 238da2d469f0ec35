import { sha256 } from '../base/hash.js'
import { encodeValue } from '../codec/cbor.js'
import { payloadFields } from '../trace/describe.js'
import type { TraceEvent } from '../trace/types.js'
import type { Mark } from './model.js'
import { RecentMap } from './recent-map.js'
import { SendTimes } from './send-times.js'

/** What earlier events say of an event. */
export interface Reading {
  readonly mark?: Mark
  /** For a message at its receiver, if its send is known. */
  readonly latencyMs?: number
}

/** Something that the attacker has dictated, and whose sends have yet to appear. */
interface Dictated {
  readonly mark: Mark
  targets: readonly string[] | undefined
}

/** The words that rules and attackers have for what they do. */
const ACTION_MARKS = new Map<unknown, Mark>([
  ['drop', 'dropped'],
  ['refuse', 'dropped'],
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

export const keyOf = (text: string): string => text.slice(0, KEY_CHARACTERS_MAX)

/** The same for a dictation and for its send, although the node may have signed it in between. */
function contentKey(node: string, event: TraceEvent, payload: Uint8Array): string {
  const fields = payloadFields(event)
  const signed = typeof fields === 'object' && fields !== null && 'signature' in fields
  const content = signed ? encodeValue({ ...fields, signer: '', signature: '' }) : payload
  return sha256(node, payload.subarray(0, 1), content).toString('latin1')
}

/** Follows each message from an attacker's or rule's hand, through its send, to its delivery. */
export class Marker {
  readonly #corrupt: ReadonlySet<string>
  readonly #sentMs = new SendTimes()
  /** What the attacker did to a message before its send. */
  readonly #marked = new RecentMap<Mark>(MESSAGES_REMEMBERED)
  readonly #dictated = new RecentMap<Dictated[]>(MESSAGES_REMEMBERED)
  /** What a rule did to a message at one receiver. */
  readonly #ruled = new RecentMap<Mark>(MESSAGES_REMEMBERED)

  constructor(corrupt: ReadonlySet<string>) {
    this.#corrupt = corrupt
  }

  read(event: TraceEvent): Reading {
    const { kind, node, timeMs } = event
    const id = event.messageId === undefined ? undefined : keyOf(event.messageId)
    let mark =
      kind === 'fault' || kind === 'attack' ? ACTION_MARKS.get(event.data) : KIND_MARKS[kind]
    if (kind === 'attack' && mark && mark !== 'dropped') this.#noteDictation(event, mark)
    if (id === undefined) return { mark }
    if (kind === 'send') {
      mark = this.#dictationOf(event)
      this.#sentMs.set(id, timeMs)
      if (mark) this.#marked.set(id, mark)
      return { mark }
    }
    if (kind === 'fault' && mark && mark !== 'dropped') {
      this.#ruled.set(`${keyOf(node)} ${id}`, mark)
    }
    if (kind === 'deliver') {
      const ruled = this.#ruled.size > 0 ? this.#ruled.get(`${keyOf(node)} ${id}`) : undefined
      const sent = this.#marked.get(id)
      mark = sent === 'forged' ? sent : (ruled ?? sent)
    }
    const sentMs = this.#sentMs.get(id)
    return { mark, latencyMs: sentMs === undefined ? undefined : Math.max(0, timeMs - sentMs) }
  }

  #noteDictation(event: TraceEvent, mark: Mark): void {
    const { peer, payload, targets } = event
    if (peer === undefined || !payload) return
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
