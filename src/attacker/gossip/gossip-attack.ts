import { checkFunction } from '../../base/user-function.js'
import { decodeValue } from '../../codec/cbor.js'
import type { Message } from '../../codec/codec.js'
import { InvalidDictationError } from '../../corrupt/errors.js'
import { decodeRpc, gossipMessageId, gossipType, topicName } from '../../corrupt/gossip/frames.js'
import { stockMessageId, tryDecodeRpc } from '../../corrupt/gossip/frames.js'
import type { RpcInit, RpcMessage } from '../../corrupt/gossip/frames.js'
import type { Frame, FrameWatch, GossipSign, GossipState } from '../../corrupt/link/link.js'
import type { PeerChange, RefusalRule } from '../../corrupt/link/link.js'
import { getChannel } from '../../network/network-init.js'
import { frameId } from '../../p2p/tap/frame-log.js'
import type { AttackAction } from '../action.js'
import { bytesOf, checkArgument, matchesNothing, namesOf } from '../check-dictation.js'
import type { Dictator } from '../dictator.js'
import { catchFrame } from '../frames.js'
import type { Dictated } from '../receipt.js'
import type { StandingOrders } from '../standing-orders.js'
import { runHandler, type Handler } from '../turns.js'
import { decodeGossip, frameBytes, watchOf } from './frame-event.js'
import type { GossipAttack, GossipContent } from './gossip.js'

export interface GossipSide<M extends Message> {
  readonly gossip: GossipAttack<M>
  /** Runs the handler for a frame. It may return a promise. */
  handle(node: string, frame: Frame): unknown
}

const CONTENT_KEYS = ['channel', 'message', 'data', 'seqno']

export function createGossipSide<M extends Message>(
  dictator: Dictator<M>,
  orders: StandingOrders<M>,
  applications: readonly string[],
): GossipSide<M> {
  const { connections, protocol, corrupt, clock } = dictator.init
  const handlers = new Map<number, Handler>()
  const addWatch = orders.list<FrameWatch>((watches) => ({ kind: 'watch', watches }))
  const addRefusal = orders.list<RefusalRule>((rules) => ({ kind: 'refuse', rules }))
  let lastWatch = 0

  /** Only an application's frames are in the trace, where the id finds them. */
  function note(
    action: AttackAction,
    node: string,
    frame: Uint8Array,
    given: RpcInit | Uint8Array,
    targets?: string[],
  ): void {
    const messageId = applications.includes(node) ? frameId(frame) : undefined
    dictator.note(action, node, { type: gossipType(given), targets, messageId })
  }

  function signing({ channel, message, data, seqno }: GossipContent<M>): GossipSign {
    if (!data === !message) {
      throw new InvalidDictationError('a gossip message needs either "message" or "data"')
    }
    const payload = data ? bytesOf('the data of a message', data) : dictator.encode(message)
    return {
      kind: 'gossip-sign',
      channel,
      payload,
      bare: data !== undefined,
      seqno: seqno === undefined ? seqno : bytesOf('a sequence number', seqno),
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
      if (applications.length > 0 && !Object.hasOwn(protocol.channels, channel)) return channel
      getChannel(protocol, channel)
      return topicName(connections.networkId, channel)
    },
    messageId: (message) => {
      const isOurs =
        applications.length === 0 || message.topic.endsWith(`/${connections.networkId}`)
      return isOurs ? gossipMessageId(message) : stockMessageId(message)
    },
    onFrame(filter, handler) {
      checkArgument('gossip.onFrame', filter, ['nodes', 'direction', 'peers', 'containing'])
      checkFunction('the handler of gossip.onFrame', handler, '(event) => event.pass()')
      const { nodes = corrupt, peers, containing } = filter
      const watch = watchOf(++lastWatch, filter, namesOf('peers', peers))
      const where = matchesNothing(peers, containing) ? [] : namesOf('nodes', nodes)
      const standing = addWatch(where, watch)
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
      const targets = to === undefined ? undefined : namesOf('to', to)
      const frames = (targets ?? ['']).map((peer): Frame => {
        return { kind: 'frame', direction: 'outbound', peer, payload, unframed }
      })
      if (frames.length > 0) note('inject', from, payload, frame, targets)
      return dictator.dictate(from, frames)
    },
    deliver(dictation) {
      const keys = ['to', 'from', 'frame']
      checkArgument('gossip.deliver', dictation, keys, keys)
      const { to, from: peer, frame } = dictation
      const payload = frameBytes(frame)
      note('inject', to, payload, frame, [to])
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
      const sign = { ...signing(dictation), sendTo: namesOf('to', to) }
      const targets = to === undefined ? undefined : sign.sendTo
      dictator.note('inject', from, { channel, type: 'gossip:messages', targets })
      return dictator.dictate(from, [sign])
    },
    refuseToForward(refusal = {}) {
      checkArgument('gossip.refuseToForward', refusal, ['nodes', 'channels', 'origins', 'percent'])
      const { nodes = corrupt, channels, origins, percent = 100 } = refusal
      const rule = {
        channels: namesOf('channels', channels),
        origins: namesOf('origins', origins),
        percent,
      }
      const where =
        matchesNothing(channels, origins) || percent === 0 ? [] : namesOf('nodes', nodes)
      for (const node of where) dictator.note('refuse', node, {})
      return addRefusal(where, rule)
    },
    connect: change('connect'),
    disconnect: change('disconnect'),
    reset: change('reset'),
    state: async (node) => decodeValue(await dictator.ask(node, { kind: 'state' })) as GossipState,
  }

  function handle(node: string, original: Frame): unknown {
    const { peer, direction, payload } = original
    const handler = handlers.get(original.watch ?? 0)
    if (!handler) {
      dictator.pass(node, original)
      return undefined
    }
    const targets = [direction === 'outbound' ? peer : node]
    const record = (action: AttackAction): void =>
      note(action, node, payload, tryDecodeRpc(payload) ?? payload, targets)
    const { event, finish } = catchFrame({ node, peer, direction }, payload, {
      decode: decodeGossip,
      pass() {
        record('pass')
        dictator.pass(node, original)
      },
      delay(duration) {
        clock.after(duration, () => dictator.pass(node, original))
        record('delay')
      },
      replace(frame: RpcInit | Uint8Array) {
        const forged = { ...original, payload: frameBytes(frame) }
        note('forge', node, forged.payload, frame, targets)
        return dictator.dictate(node, [forged])
      },
      drop: () => record('drop'),
    })
    return runHandler(handler, event, finish)
  }

  return { gossip, handle }
}
