import { decodeValue } from '../../codec/cbor.js'
import type { Message } from '../../codec/codec.js'
import { InvalidDictationError } from '../../corrupt/errors.js'
import {
  decodeRpc,
  FRAME_DIRECTIONS,
  gossipMessageId,
  topicName,
} from '../../corrupt/gossip/frames.js'
import type { RpcMessage } from '../../corrupt/gossip/frames.js'
import type {
  Dictation,
  Frame,
  FrameWatch,
  GossipSign,
  GossipState,
} from '../../corrupt/link/link.js'
import type { PeerChange, RefusalRule } from '../../corrupt/link/link.js'
import { getChannel } from '../../network/network-init.js'
import { checkArgument, checkWords, listOf } from '../check-dictation.js'
import type { Dictator } from '../dictator.js'
import type { Dictated } from '../receipt.js'
import { runHandler } from '../turns.js'
import { CaughtFrame, frameBytes, frameType } from './frame-event.js'
import type { FrameEvent, GossipAttack, GossipContent, StandingOrder } from './gossip.js'

export interface GossipSide<M extends Message> {
  readonly gossip: GossipAttack<M>
  handle(node: string, frame: Frame): unknown
  /** Tells a node that has restarted what its standing orders are. */
  restore(node: string): void
  /** Resolves once every node has taken its standing orders. */
  settled(): Promise<unknown>
}

const CONTENT_KEYS = ['channel', 'message', 'data', 'seqno']

/** Whether a filter was given an empty list, which matches nothing, though the wire's matches all. */
function matchesNothing(...lists: unknown[]): boolean {
  return lists.some((items) => Array.isArray(items) && items.length === 0)
}

export function createGossipSide<M extends Message>(
  dictator: Dictator<M>,
  corrupt: readonly string[],
): GossipSide<M> {
  const { links, protocol, onError } = dictator.init
  const handlers = new Map<number, (event: FrameEvent) => unknown>()
  const watches = new Map<string, FrameWatch[]>()
  const refusals = new Map<string, RefusalRule[]>()
  const unanswered = new Set<Promise<void>>()
  let lastWatch = 0

  function order(node: string, dictation: Dictation): void {
    if (!links.isUp(node)) return
    const answered: Promise<void> = dictator
      .dictate(node, [dictation])
      .catch(onError)
      .then(() => void unanswered.delete(answered))
    unanswered.add(answered)
  }
  const orderWatches = (node: string): void =>
    order(node, { kind: 'watch', watches: watches.get(node) ?? [] })
  const orderRefusals = (node: string): void =>
    order(node, { kind: 'refuse', rules: refusals.get(node) ?? [] })

  function stand<T>(
    nodes: readonly string[],
    table: Map<string, T[]>,
    entry: T,
    tell: (node: string) => void,
  ): StandingOrder {
    const update = (change: (entries: T[]) => T[]): void => {
      for (const node of nodes) {
        table.set(node, change(table.get(node) ?? []))
        tell(node)
      }
    }
    for (const node of nodes) links.check(node)
    update((entries) => [...entries, entry])
    return { cancel: () => update((entries) => entries.filter((other) => other !== entry)) }
  }

  function signing({ channel, message, data, seqno }: GossipContent<M>): GossipSign {
    if (!data === !message) {
      throw new InvalidDictationError('a gossip message needs either "message" or "data"')
    }
    const payload = dictator.encode(data ?? message)
    return {
      kind: 'gossip-sign',
      channel,
      payload,
      bare: data !== undefined,
      seqno: seqno && new Uint8Array(seqno),
    }
  }

  const change =
    (action: PeerChange['action']) =>
    (node: string, peer: string): Dictated => {
      dictator.note(action, node, { targets: [peer] })
      return dictator.dictate(node, [{ kind: 'peer', action, peer }])
    }

  const gossip: GossipAttack<M> = {
    topic(channel) {
      getChannel(protocol, channel)
      return topicName(links.networkId, channel)
    },
    messageId: gossipMessageId,
    onFrame(filter, handler) {
      checkArgument('gossip.onFrame', filter, ['nodes', 'direction', 'peers', 'containing'])
      const { nodes = corrupt, direction, peers, containing } = filter
      checkWords('direction', [direction], FRAME_DIRECTIONS)
      const watch: FrameWatch = {
        id: ++lastWatch,
        inbound: direction !== 'outbound',
        outbound: direction !== 'inbound',
        peers: listOf(peers),
        parts: listOf(containing),
      }
      const where = matchesNothing(peers, containing) ? [] : listOf(nodes)
      const standing = stand(where, watches, watch, orderWatches)
      handlers.set(watch.id, handler)
      return {
        cancel() {
          handlers.delete(watch.id)
          standing.cancel()
        },
      }
    },
    send(dictation) {
      checkArgument(
        'gossip.send',
        dictation,
        ['from', 'to', 'frame', 'unframed'],
        ['from', 'frame'],
      )
      const { from, to, frame, unframed } = dictation
      const payload = frameBytes(frame)
      const targets = to === undefined ? undefined : listOf(to)
      const frames = (targets ?? ['']).map((peer): Frame => {
        return { kind: 'frame', direction: 'outbound', peer, payload, unframed }
      })
      if (frames.length > 0) dictator.note('inject', from, { type: frameType(frame), targets })
      return dictator.dictate(from, frames)
    },
    deliver(dictation) {
      const keys = ['to', 'from', 'frame']
      checkArgument('gossip.deliver', dictation, keys, keys)
      const { to, from: peer, frame } = dictation
      const payload = frameBytes(frame)
      dictator.note('inject', to, { type: frameType(frame), targets: [to] })
      return dictator.dictate(to, [{ kind: 'frame', direction: 'inbound', peer, payload }])
    },
    async sign(node, content) {
      checkArgument('gossip.sign', content, CONTENT_KEYS, ['channel'])
      const frame = await dictator.ask(node, signing(content))
      dictator.note('sign', node, { channel: content.channel, type: 'gossip:messages' })
      return decodeRpc(new Uint8Array(frame)).messages[0] as RpcMessage
    },
    publish(dictation) {
      checkArgument(
        'gossip.publish',
        dictation,
        ['from', 'to', ...CONTENT_KEYS],
        ['from', 'channel'],
      )
      const { from, to, channel } = dictation
      if (matchesNothing(to)) return dictator.dictate(from, [])
      const sign = { ...signing(dictation), sendTo: listOf(to) }
      const targets = to === undefined ? undefined : sign.sendTo
      dictator.note('inject', from, { channel, type: 'gossip:messages', targets })
      return dictator.dictate(from, [sign])
    },
    refuseToForward(refusal = {}) {
      checkArgument('gossip.refuseToForward', refusal, ['nodes', 'channels', 'origins', 'percent'])
      const { nodes = corrupt, channels, origins, percent = 100 } = refusal
      const rule = { channels: listOf(channels), origins: listOf(origins), percent }
      const where = matchesNothing(channels, origins) || percent === 0 ? [] : listOf(nodes)
      for (const node of where) dictator.note('refuse', node, {})
      return stand(where, refusals, rule, orderRefusals)
    },
    connect: change('connect'),
    disconnect: change('disconnect'),
    reset: change('reset'),
    state: async (node) => decodeValue(await dictator.ask(node, { kind: 'state' })) as GossipState,
  }

  return {
    gossip,
    handle(node, frame) {
      const handler = handlers.get(frame.watch ?? 0)
      if (handler) return runHandler(handler, new CaughtFrame(dictator, node, frame))
      dictator.pass(node, frame)
      return undefined
    },
    restore(node) {
      if (watches.get(node)?.length) orderWatches(node)
      if (refusals.get(node)?.length) orderRefusals(node)
    },
    settled: () => Promise.all(unanswered),
  }
}
