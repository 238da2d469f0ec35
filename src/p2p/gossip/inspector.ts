import { isAllowed, mayJoin } from '../../network/authorization.js'
import { RecentSet } from '../../network/inbound/duplicates.js'
import type { Context } from '../context.js'
import type { InspectorOptions } from '../options.js'
import type { Peer } from '../peers/peer-table.js'
import { idKey } from './message-ids.js'
import { RpcFrame } from './rpc-frame.js'
import { decodeLimitedRpc, type Rpc, type RpcControl, type RpcMessage } from './rpc.js'

type Tolerances = Required<InspectorOptions>

const IDS_REMEMBERED = 100_000

/** Whether the subscription filter lets a peer take part in a topic. */
export function maySubscribe({ options, topics }: Context, peer: Peer, name: string): boolean {
  const { subscriptionFilter = true } = options
  if (subscriptionFilter === false) return true
  const topic = topics.get(name)
  if (!topic) return false
  return subscriptionFilter === true
    ? mayJoin(topic.definition, peer.role)
    : isAllowed('"subscriptionFilter"', subscriptionFilter({ ...peer }, topic.channel))
}

function topicOf(entry: { topic: string } | { topicID: string }): string {
  return 'topic' in entry ? entry.topic : entry.topicID
}

function countRepeats(keys: readonly string[]): number {
  return keys.length - new Set(keys).size
}

function idsOf(entries: readonly { messageIDs: Uint8Array[] }[]): string[] {
  return entries.flatMap(({ messageIDs }) => messageIDs.map(idKey))
}

/** Reads inbound frames within limits, holds bad ones against their sender, and filters topics. */
export class Inspector {
  readonly #context: Context
  readonly #penalise: (peer: Peer) => void
  readonly #knownIds = new RecentSet<string>(IDS_REMEMBERED)
  /** Ids that are not in `#knownIds` yet. Only a long IWANT needs them there, which few nodes get. */
  #newIds: string[] = []
  readonly #tolerances: Tolerances | undefined
  /** The last topic that was found to be the node's. */
  #knownTopic: string | undefined

  constructor(context: Context, penalise: (peer: Peer) => void) {
    this.#context = context
    this.#penalise = penalise
    this.#tolerances = context.settings.inspector
  }

  /** Notes the id of a message that this node has had, and so may have advertised. */
  remember(id: Uint8Array): void {
    if (this.#tolerances && this.#newIds.push(idKey(id)) >= IDS_REMEMBERED) this.#fileNewIds()
  }

  /** Counts a frame that cannot be read at all. */
  refuse(peer: Peer, reason: string): void {
    this.#context.emit({ kind: 'drop', label: reason, peer: peer.instance })
    this.#report(peer, reason)
  }

  /** What is left of a frame for the router. It never throws. */
  inspect(peer: Peer, frame: Uint8Array | RpcFrame): Rpc | undefined {
    if (frame instanceof RpcFrame && this.#isPlain(frame)) return frame.rpc
    const { emit } = this.#context
    const tolerances = this.#tolerances
    let decoded
    try {
      if (!(frame instanceof RpcFrame)) decoded = decodeLimitedRpc(frame, tolerances)
      else if (!tolerances || frame.isWithin(tolerances)) decoded = { rpc: frame.rpc, skipped: 0 }
      else decoded = decodeLimitedRpc(frame.encoded, tolerances)
    } catch {
      this.refuse(peer, 'malformed-frame')
      return undefined
    }
    const { rpc, skipped } = decoded
    if (skipped > 0)
      emit({ kind: 'drop', label: 'frame-limit', peer: peer.instance, value: skipped })
    const finding =
      tolerances &&
      (this.#checkMessages(rpc, tolerances) ??
        this.#checkTopics('subscription', rpc.subscriptions, tolerances) ??
        (rpc.control && this.#checkControl(rpc.control, tolerances)))
    const forbidden = this.#filterSubscriptions(peer, rpc)
    if (finding !== undefined) this.#report(peer, finding)
    else if (forbidden) this.#report(peer, 'forbidden-subscription')
    return rpc
  }

  /** Whether a frame is one message, against which there is nothing to say. */
  #isPlain(frame: RpcFrame): boolean {
    const { only } = frame
    const tolerances = this.#tolerances
    return !!only && (!tolerances || (frame.isWithin(tolerances) && this.#isValid(only)))
  }

  #isValid({ topic, from }: RpcMessage): boolean {
    if (topic !== this.#knownTopic) {
      if (!this.#context.topics.has(topic)) return false
      this.#knownTopic = topic
    }
    return !from || this.#context.peers.findAuthor(from)?.ejected === false
  }

  #fileNewIds(): void {
    for (const key of this.#newIds) if (!this.#knownIds.has(key)) this.#knownIds.add(key)
    this.#newIds = []
  }

  #report(peer: Peer, finding: string): void {
    if (!this.#tolerances) return
    this.#context.emit({ kind: 'defence', label: 'inspect', peer: peer.instance, data: finding })
    this.#penalise(peer)
  }

  #checkMessages({ messages }: Rpc, tolerances: Tolerances): string | undefined {
    let invalid = 0
    for (const message of messages) if (!this.#isValid(message)) invalid++
    return invalid > tolerances.invalidMessages ? 'publish-invalid' : undefined
  }

  #checkTopics(
    part: string,
    entries: readonly ({ topic: string } | { topicID: string })[],
    tolerances: Tolerances,
  ): string | undefined {
    let invalid = 0
    for (const entry of entries) if (!this.#context.topics.has(topicOf(entry))) invalid++
    if (invalid > tolerances.invalidTopics) return `${part}-invalid-topic`
    const { duplicateTopics } = tolerances
    const repeats = entries.length > duplicateTopics ? countRepeats(entries.map(topicOf)) : 0
    return repeats > duplicateTopics ? `${part}-duplicate-topic` : undefined
  }

  #checkControl(control: RpcControl, tolerances: Tolerances): string | undefined {
    return (
      this.#checkTopics('ihave', control.ihave, tolerances) ??
      this.#checkTopics('graft', control.graft, tolerances) ??
      this.#checkTopics('prune', control.prune, tolerances) ??
      this.#checkIds('ihave', control.ihave, tolerances) ??
      this.#checkIds('iwant', control.iwant, tolerances)
    )
  }

  #checkIds(
    part: 'ihave' | 'iwant',
    entries: readonly { messageIDs: Uint8Array[] }[],
    { duplicateMessageIds, unknownMessageIds }: Tolerances,
  ): string | undefined {
    // Most frames are too short to fail, and are spared the making of keys.
    const count = entries.reduce((sum, { messageIDs }) => sum + messageIDs.length, 0)
    if (count > duplicateMessageIds && countRepeats(idsOf(entries)) > duplicateMessageIds) {
      return `${part}-duplicate-id`
    }
    if (part === 'ihave' || count <= unknownMessageIds) return undefined
    this.#fileNewIds()
    const unknown = idsOf(entries).filter((id) => !this.#knownIds.has(id))
    return unknown.length > unknownMessageIds ? 'iwant-unknown-id' : undefined
  }

  /** A router grafts a peer that never subscribed, so GRAFT is filtered too. True if any went. */
  #filterSubscriptions(peer: Peer, rpc: Rpc): boolean {
    const { subscriptions, control } = rpc
    const before = subscriptions.length + (control?.graft.length ?? 0)
    if (before === 0) return false
    const allowed = (topic: string): boolean => maySubscribe(this.#context, peer, topic)
    rpc.subscriptions = subscriptions.filter(({ subscribe, topic }) => !subscribe || allowed(topic))
    if (control) control.graft = control.graft.filter(({ topicID }) => allowed(topicID))
    const value = before - rpc.subscriptions.length - (control?.graft.length ?? 0)
    if (value === 0) return false
    this.#context.emit({ kind: 'drop', label: 'subscription-filter', peer: peer.instance, value })
    // The user's own filter may refuse what the protocol allows, and an honest peer cannot know.
    return typeof this.#context.options.subscriptionFilter !== 'function'
  }
}
